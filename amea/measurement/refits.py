"""The fit again, under the choices that a careful person would vary, and how far each moves the result.

`python -m benchmarks.verdicts` measures what the constants here and in `verdict` lead to.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from amea.measurement import uncertainty
from amea.measurement.assessment import Assessment
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.regression import Solution
from amea.measurement.shape import Values
from amea.measurement.trace import noise_level, white_noise

_BY_CHANCE = 2.0  # standard deviations; other points move a value so far through their noise alone
_FEWEST_POINTS = 24  # of a narrower range
_NARROWER = 0.8  # a range is worth a refit if it keeps less than this share of the points
_BACKGROUNDS = ("constant", "straight", "curved", "cubic", "quartic")
_FIRST_STRIDE, _MOST_STRIDES = 0.5, 8  # of a profile, in the value's logarithm


@dataclass(frozen=True)
class Refit:
    """The `values` under another `choice`, such as "With a straight background", and their `errors`.

    Within `chance` standard deviations, a shift is put down to the noise. If it is far beyond, `code` and
    `advice` make the finding.
    """

    code: str
    choice: str
    advice: str
    values: Values
    errors: Values
    chance: float = 1.0

    @classmethod
    def of(cls, code: str, choice: str, advice: str, solution: Solution, chance: float = 1.0) -> Refit:
        assessment = Assessment(solution)
        return cls(code, choice, advice, assessment.values, assessment.statistical_errors, chance)

    def excess(self, best: Assessment, name: str) -> float:
        """The shift of a value, as far as the noise cannot have caused it.

        Between two nested fits, the noise's shift has the difference of their variances (Hausman).
        """
        if name not in self.values or not math.isfinite(best.statistical_errors[name]):
            return 0.0
        shift = self.values[name] - best.values[name]
        if name.startswith("fano_phase"):
            shift = math.remainder(shift, 2 * math.pi)
        by_noise = self.chance**2 * abs(self.errors[name] ** 2 - best.statistical_errors[name] ** 2)
        return math.copysign(math.sqrt(max(shift**2 - by_noise, 0)), shift)


def from_another_start(values: Values, best: Assessment) -> Refit:
    """Of a search that has ended elsewhere, and as close to the data."""
    advice = "both fit as well. Hold a value that you know."
    return Refit("ambiguous", "From another start", advice, values, best.statistical_errors)


def refits(best: Solution) -> list[Refit]:
    return [*_other_backgrounds(best), *_narrower_ranges(best), *_files_alone(best), *_guesses_varied(best)]


def misfits(solution: Solution, leftover: np.ndarray | None = None) -> list[tuple[float, str]]:
    """The residuals over the noise, and the name, of each file that the curve misses, or misses at its core.

    The model's own error may leave so much `leftover` in the weighted residuals.
    """
    shape, regression, found = solution.shape, solution.regression, []
    ends = np.cumsum([len(curve) for curve in solution.curves])[:-1]
    leftovers = np.split(np.zeros(len(solution.residuals)) if leftover is None else leftover, ends)
    for part, residuals in enumerate(np.split(solution.residuals, ends)):
        recording = shape.recordings[part]
        bias, (low, high) = recording.points()[0], shape.core(recording, solution.values[part])
        accuracy = shape.ACCURACY * regression.weights[part] * np.ptp(solution.curves[part])
        usual = noise_level(residuals, len(recording.data.bias))
        memory = (usual / (white_noise(residuals) or 1)) ** 2  # about the points that a slow lock-in ties
        for inside in (np.isfinite(bias), (low <= bias) & (bias <= high)):
            if (count := inside.sum()) < min(_FEWEST_POINTS, len(bias)):
                continue
            freedom = count - len(regression.unknowns) / len(regression.parts) * count / len(bias)
            variance = residuals[inside] @ residuals[inside] / freedom
            noise = max(usual, noise_level(residuals[inside], len(np.unique(bias[inside]))))
            excused = max(accuracy**2, 2 * np.mean(leftovers[part][inside] ** 2))
            if (
                variance
                > uncertainty.allowed_variance(noise, count if inside.all() else count / memory) + excused
            ):
                found.append((math.sqrt(variance) / noise, recording.data.name))
                break
    return found


def _other_backgrounds(best: Solution) -> Iterator[Refit]:
    """One order more, and each lower one whose residuals would pass: a bend may be the line's own tails."""
    shape, regression = best.shape, best.regression
    if shape.request.background_order != "auto" or not shape.HIGHEST_ORDER:
        return
    highest = min(regression.order + 1, len(BACKGROUND_TERMS) - 1)
    for order in range(shape.LOWEST_ORDER, highest + 1):
        other = regression.of(order=order)
        if len(other.unknowns) == len(regression.unknowns):
            continue
        solution = other.search(best.values)
        if order > regression.order or not misfits(solution) or not best.beats(solution):
            advice = "the data do not tell the line from its background. Try another range."
            yield Refit.of("background", f"With a {_BACKGROUNDS[order]} background", advice, solution)


def _narrower_ranges(best: Solution) -> Iterator[Refit]:
    """Down to the line's core, and halfway there. Each gets the plainest background that will do."""
    shape, counts = best.shape, [len(best.residuals)]
    cores = np.array([shape.core(*pair) for pair in zip(shape.recordings, best.values, strict=True)])
    wholes = np.array([each.data.bias[[0, -1]] for each in shape.recordings])
    cores, middles = cores.clip(wholes[:, :1], wholes[:, 1:]), cores.mean(axis=1, keepdims=True)
    halfway = middles + [-1, 1] * np.sqrt(np.abs((cores - middles) * (wholes - middles)))
    for windows in (halfway, cores):
        pairs = list(zip(shape.recordings, windows, strict=True))
        kept = [((low <= (bias := each.points()[0])) & (bias <= high)).sum() for each, (low, high) in pairs]
        if min(kept) < _FEWEST_POINTS or sum(kept) > _NARROWER * counts[-1]:
            continue
        counts.append(sum(kept))
        narrow, order = (
            shape.restricted([each.within(*window) for each, window in pairs]),
            best.regression.order,
        )
        solution = best.regression.of(narrow).search(best.values)
        if order > shape.LOWEST_ORDER and shape.request.background_order == "auto":
            plain = best.regression.of(narrow, shape.LOWEST_ORDER).search(solution.values)
            solution = solution if solution.gains_on(plain) else plain
        choice = "Between {:.3g} and {:.3g} mV".format(*windows[0])
        advice = "the model does not hold over the whole range. Choose the range that you trust."
        yield Refit.of("range narrower", choice, advice, solution, _BY_CHANCE)


def _files_alone(best: Solution) -> Iterator[Refit]:
    shape = best.shape
    for recording, values in zip(shape.recordings, best.values, strict=True):
        if len(shape.recordings) > 1:
            solution = best.regression.of(shape.restricted([recording])).search([values])
            advice = "the files do not show one junction. Check that file's temperature, or leave it out."
            yield Refit.of("series", f"For {recording.data.name} alone", advice, solution, _BY_CHANCE)


def _guesses_varied(best: Solution) -> Iterator[Refit]:
    """Only where the data speak against the guess. Otherwise it is what fixes the other values."""
    for name in best.shape.guessed():
        freer = copy.copy(best.shape)
        freer.request = replace(freer.request, vary=(*freer.request.vary, name))
        if (solution := best.regression.of(freer).search(best.values)).gains_on(best):
            symbol, found, guess = (
                freer.parameter(name).symbol,
                solution.values[0][name],
                best.values[0][name],
            )
            choice = f"With the {symbol} at {found:.3g}, which fits better than {guess:g}"
            yield Refit.of(f"guess {name}", choice, f"vary {name}, or check what it rests on.", solution)


def has_rival(best: Solution) -> bool:
    """Whether the plainer line fits clearly better, or as well without the curved background."""
    shape, regression = best.shape, best.regression
    if not (rival := shape.rival()):
        return False
    is_curved = shape.request.background_order == "auto" and regression.order > shape.LOWEST_ORDER
    return regression.of(rival).search(best.values).beats(best) or (
        is_curved and not best.beats(regression.of(rival, shape.LOWEST_ORDER).search(best.values))
    )


def profile_end(best: Assessment, name: str, bound: float) -> float:
    """The value towards `bound` at which χ² has risen by 4, with all else refitted; or else the bound.

    Where an error is large, the curve is not linear in the value, and the two sides differ.
    """
    solution, last, last_rise = best.solution, best.values[name], 0.0
    stride = math.copysign(min(2 * best.errors[name] / last, _FIRST_STRIDE), bound - last)
    lowest = best.chi_square(name, best)
    for _ in range(_MOST_STRIDES):
        if math.isclose(last, bound, rel_tol=1e-3):
            break
        value = (min if stride > 0 else max)(last * math.exp(stride), bound)
        solution = solution.regression.of(pinned={name: value}).search(solution.values)
        rise = math.sqrt(max(best.chi_square(name, Assessment(solution)) - lowest, 0))
        if rise >= 2:
            return last * (value / last) ** ((2 - last_rise) / (rise - last_rise))
        last, last_rise, stride = value, rise, 1.6 * stride
    return bound
