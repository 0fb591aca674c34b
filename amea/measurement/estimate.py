"""One reported value: a number with its error, only a limit, or nothing at all."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The two parts of the error are standard deviations, from the noise and from the model.

    Where the data fix only one side, the value lies `below` or `above` that limit, at two standard
    deviations. The `value` is then merely where the search ended, as it is if it `is_undetermined`.
    """

    symbol: str
    help: str
    unit: str
    value: float
    statistical_error: float = math.nan
    model_error: float = math.nan
    below: float | None = None
    above: float | None = None
    is_undetermined: bool = False
    is_on_bound: bool = False

    @property
    def error(self) -> float:
        return math.hypot(self.statistical_error, self.model_error)

    @property
    def is_limit(self) -> bool:
        return self.below is not None or self.above is not None

    @property
    def text(self) -> str:
        """Without the unit."""
        if self.is_undetermined:
            return "undetermined"
        if self.is_limit:
            return f"> {_short(self.above)}" if self.above is not None else f"< {_short(self.below or 0)}"
        return f"{self.value:.4g} (on its bound)" if self.is_on_bound else with_error(self.value, self.error)

    def shown(self, value: float) -> str:
        """Such as "4.8 meV"."""
        return f"{value:.4g} {self.unit}".rstrip()


def _short(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"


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
