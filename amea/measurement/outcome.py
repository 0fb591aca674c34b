"""What every fit can say about itself, whatever its model."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import NamedTuple

import numpy as np

from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.units import Default
from amea.results.codec import Record


class Row(NamedTuple):
    """One reported value as text, with its error. A paper would quote those of the headline."""

    name: str
    symbol: str
    value: str
    unit: str
    is_headline: bool
    help: str


class Outcome(ABC):
    """`findings` are the doubts by their codes, and `notes` say how the file was read."""

    findings: dict[str, str]
    notes: tuple[str, ...]

    @abstractmethod
    def rows(self) -> list[Row]: ...

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """What was fitted, what was held, and how well it went."""

    @abstractmethod
    def summary_lines(self) -> list[str]: ...

    @abstractmethod
    def columns(self) -> dict[str, np.ndarray]:
        """The points, for a table."""

    @property
    def warnings(self) -> list[str]:
        return list(self.findings.values())

    def __repr__(self) -> str:
        return "\n".join([*self.summary_lines(), *self.warnings, *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def with_error(value: float, error: float) -> str:
    """Such as "6.03 ± 0.12": two digits of the error, and the value to the same place."""
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    if error > 100 * abs(value):
        return f"{value:.3g} ± {error:.2g}"
    place, lead = (math.floor(math.log10(x)) for x in (error, max(abs(value), error)))
    power = 0 if -4 < lead < 5 else lead
    digits = min(max(power - place + 1, 0), 8)
    text = f"{value / 10**power:.{digits}f} ± {error / 10**power:.{digits}f}"
    return f"({text})e{power}" if power else text


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Whatever goes wrong in reading a saved fit becomes an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the fit lacks the entry {error!s:.40}") from error
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"the fit is damaged: {error!s:.120}") from error


def findings_to_record(findings: dict[str, str]) -> Record:
    return {f"{number:02} {code}": text for number, (code, text) in enumerate(findings.items())}


def findings_from_record(record: Record) -> dict[str, str]:
    return {key[3:]: str(text)[:1000] for key, text in sorted(record.items())[:100]}


def junction_to_record(junction: Junction) -> Record:
    """`defaults` names the values that nobody chose."""
    record = {name: value for name, value in vars(junction).items() if value is not None}
    return record | ({"defaults": ",".join(junction.defaults)} if junction.defaults else {})


def junction_from_record(record: Record) -> Junction:
    junction = Junction(**{name: value for name, value in record.items() if name != "defaults"})
    names = set(record.get("defaults", "").split(",")) & set(Junction().defaults)
    return junction.replace(**{name: Default(getattr(junction, name)) for name in names})
