"""What a worker can be asked to do."""

from __future__ import annotations

import hashlib
import json
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

from amea.data import codec
from amea.data.codec import Record
from amea.errors import InputError
from amea.jobs.options import show_size
from amea.jobs.store import Store
from amea.model import band_table
from amea.model.junction import Junction
from amea.model.method import CUTOFF_TOLERANCE, POLARON_VERSION, SOLVER_VERSION, Method
from amea.model.parameters import LATER_DEFAULTS
from amea.nrg.settings import NRG_VERSION
from amea.results import Result
from amea.solvers import resources
from amea.solvers.solve import check_request, solve
from amea.solvers.tip import TipSetting

T = TypeVar("T")


class JobError(RuntimeError):
    """A job that gave no result, through no fault of the request. The message is one line."""


class Cancelled(BaseException):
    """Unwinds a running task. Not an Exception, so that a solver's own error handling lets it pass."""


@dataclass(frozen=True)
class Context:
    """What a running task may use. It should call `progress` often: that is where it can be cancelled."""

    progress: Callable[[str, float], None]
    fits: Store
    memory_limit: int | None = None


def _as_keyed(fields: Record) -> Record:
    """Junctions and methods keep the keys of format 1 wherever they mean what they meant there."""
    keyed = dict(fields)
    for part in ("junction", "method"):
        if isinstance(values := fields.get(part), dict):
            keyed[part] = {
                name: value for name, value in values.items() if (name, value) not in LATER_DEFAULTS.items()
            }
            if values.get("phonon_basis") == "polaron":
                keyed["polaron_version"] = POLARON_VERSION
            if values.get("backend") == "nrg":
                keyed["nrg_version"] = NRG_VERSION
    return keyed


class Task(ABC, Generic[T]):
    """Base of frozen dataclasses whose fields determine a result of type T."""

    kind: ClassVar[str]
    version: ClassVar[int] = SOLVER_VERSION

    def to_json(self) -> Record:
        return asdict(self)  # type: ignore[call-overload]

    @classmethod
    def from_json(cls, fields: Record) -> Self:
        return cls(**fields)

    @cached_property
    def key(self) -> str:
        """Names the result by every input and the solver's version."""
        digest = hashlib.sha256(json.dumps(_as_keyed(self.to_json()), sort_keys=True).encode()).hexdigest()
        return f"{self.kind}/{self.version}/{digest}"

    @property
    def label(self) -> str:
        """For logs and the status view."""
        return self.kind

    @property
    def stage(self) -> Literal["first look", "refinement"] | None:
        """Of a solve at the adaptive quality."""
        return None

    @abstractmethod
    def run(self, context: Context) -> Record: ...

    @abstractmethod
    def decode(self, record: Record) -> T: ...

    @property
    def work(self) -> object:
        """Tasks for which this is equal take their time only once."""
        return self

    def is_cacheable(self, result: T) -> bool:
        return True

    def estimate_seconds(self) -> float:
        return 1.0

    def estimate_bytes(self) -> int:
        return 0

    def check_memory(self, limit: int) -> None:
        if (needed := self.estimate_bytes()) > limit:
            raise InputError(f"{self.label} needs about {show_size(needed)}; the limit is {show_size(limit)}")


@dataclass(frozen=True)
class SolveTask(Task[Result]):
    """One call of `amea.solve`."""

    kind: ClassVar[str] = "solve"

    junction: Junction
    method: Method

    @classmethod
    def from_json(cls, fields: Record) -> Self:
        return cls(Junction(**fields["junction"]), Method(**fields["method"]))

    @property
    def label(self) -> str:
        default = asdict(Junction())
        shown = [
            f"{name}={band_table.label(value) if isinstance(value, str) else format(value, 'g')}"
            for name, value in asdict(self.junction).items()
            if name in ("U", "g", "omega_b", "bias") or value != default[name]
        ]
        return f"solve {' '.join(shown)} ({self.method.label})"

    @property
    def stage(self) -> Literal["first look", "refinement"] | None:
        mode = self.method.mode
        return None if mode == "fixed" or mode == "nrg" else mode

    def run(self, context: Context) -> Record:
        return solve(
            self.junction,
            self.method,
            progress=context.progress,
            fits=context.fits,
            memory_limit=context.memory_limit,
            warn=False,
        ).to_record()

    def decode(self, record: Record) -> Result:
        result = Result.from_record(record)
        if (result.junction, result.method) != (self.junction, self.method):
            raise ValueError("the record answers another request")
        return result

    @property
    def work(self) -> object:
        return TipSetting.of(self.junction) if self.method.mode == "nrg" else self

    def is_cacheable(self, result: Result) -> bool:
        """An `auto` cutoff that stopped short depends on the memory limit, which is not in the key."""
        if self.method.has_error_bars:
            return result.converged and not result.diagnostics.short_of_memory
        if self.method.phonon_cutoff == "auto" and result.phonon_cutoff != resources.AUTO_CUTOFFS[-1]:
            return result.converged and result.diagnostics.cutoff_change < CUTOFF_TOLERANCE
        return result.converged

    def estimate_seconds(self) -> float:
        return resources.estimate_seconds(self.junction, self.method)

    def estimate_bytes(self) -> int:
        return resources.estimate_bytes(self.junction, self.method)

    def check_memory(self, limit: int) -> None:
        check_request(self.junction, self.method)
        resources.check_memory(self.junction, self.method, limit)


def describe(task: Task[Any]) -> str:
    """The task as text that `execute` can run in another process."""
    name = f"{type(task).__module__}:{type(task).__qualname__}"
    return json.dumps({"type": name, "fields": task.to_json(), "key": task.key})


def execute(description: str, context: Context) -> bytes:
    order = json.loads(description)
    task = pkgutil.resolve_name(order["type"]).from_json(order["fields"])
    if task.key != order["key"]:
        raise JobError("the worker runs another version of amea")
    return codec.encode(task.run(context))


def load(task: Task[T], store: Store) -> T | None:
    """The stored result of a task. An entry that cannot be read is dropped, so that it is computed again."""
    data = store.get(task.key)
    if data is None:
        return None
    try:
        return task.decode(codec.decode(data))
    except (ValueError, KeyError, TypeError) as error:
        store.discard(task.key, f"{task.label}: {error}")
        return None


def accept(task: Task[T], data: bytes, store: Store) -> T:
    """Decode a fresh result, and store it if it is fit for that."""
    result = task.decode(codec.decode(data))
    if task.is_cacheable(result):
        store[task.key] = data
    return result
