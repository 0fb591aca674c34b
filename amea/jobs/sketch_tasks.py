"""Sketches on the workers. None is ever stored, and the result is None where a sketch would mislead."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import ClassVar, Self, TypeVar

import numpy as np

from amea.data.codec import Record
from amea.jobs.tasks import Context, Task
from amea.model.junction import Junction
from amea.results import Result
from amea.sketches.curves import (
    CurveSketch,
    sketch_curve,
    sketch_over_bias,
    sketch_spectra,
    tip_sketch_over_bias,
    tip_sketch_spectra,
)
from amea.sketches.grid import FEWEST
from amea.solvers.polaron import sketch_size

T = TypeVar("T")
_TIP_SECONDS = 0.5


@dataclass(frozen=True)
class SketchTask(Task[T | None]):
    """`cutoff` is the user's own, or None."""

    kind: ClassVar[str] = "sketch"

    junction: Junction
    cutoff: int | None

    @classmethod
    def from_json(cls, fields: Record) -> Self:
        arguments: Record = fields | {"junction": Junction(**fields["junction"])}
        return cls(**arguments)

    def is_cacheable(self, result: T | None) -> bool:
        return False


@dataclass(frozen=True)
class SpectraSketchTask(SketchTask[Result]):
    def run(self, context: Context) -> Record:
        result = sketch_spectra(self.junction, self.cutoff, context.progress)
        return result.to_record() if result else {}

    def decode(self, record: Record) -> Result | None:
        return Result.from_record(record) if record else None

    def estimate_seconds(self) -> float:
        return sketch_size.spectra_seconds(self.junction, self.cutoff)


@dataclass(frozen=True)
class CurveSketchTask(SketchTask[CurveSketch]):
    """From `low` to `high`, `over` the bias or the detuning."""

    over: str
    low: float
    high: float

    def run(self, context: Context) -> Record:
        if self.over == "bias":
            sketch = sketch_over_bias(self.junction, self.cutoff, self.low, self.high, context.progress)
        else:  # a pair of mirror images shares its solve
            places = np.linspace(self.low, self.high, 4 * FEWEST - 3).round(9)
            sketch = sketch_curve(self.junction, self.cutoff, self.over, places, context.progress)
        return asdict(sketch) if sketch else {}

    def decode(self, record: Record) -> CurveSketch | None:
        return CurveSketch(self.junction, record["places"], record["values"]) if record else None

    def estimate_seconds(self) -> float:
        furthest = self.junction.replace(**{self.over: max(self.low, self.high, key=abs)})
        return FEWEST * sketch_size.seconds_for(furthest, sketch_size.first_size(furthest, self.cutoff))


@dataclass(frozen=True)
class TipSpectraSketchTask(SpectraSketchTask):
    """For the quality `nrg`, as is the next."""

    def run(self, context: Context) -> Record:
        return tip_sketch_spectra(self.junction, context.progress).to_record()

    def estimate_seconds(self) -> float:
        return _TIP_SECONDS


@dataclass(frozen=True)
class TipCurveSketchTask(CurveSketchTask):
    def run(self, context: Context) -> Record:
        return asdict(tip_sketch_over_bias(self.junction, self.low, self.high, context.progress))

    def estimate_seconds(self) -> float:
        return _TIP_SECONDS
