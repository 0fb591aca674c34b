"""A junction on its way to the tolerance: the best result at hand, and then the one that was asked for.

Nothing is solved here. The caller asks what is missing, solves it wherever it likes, and reports back.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from amea.model import symmetry
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.observables import SPECTRAL_ERRORS
from amea.results import Result, mirror

Point = tuple[Junction, Method]
Lookup = Callable[[Junction, Method], Result | None]

_SPECTRA = (
    "omega",
    "self_energy",
    "im_keldysh_self_energy",
    "fitted_im_hybridization",
    "fitted_im_keldysh_hybridization",
)
_REMEMBERED = 1500


def for_curves(method: Method) -> Method:
    """The method of a curve's points. Those with error bars give dI/dV without a spectrum."""
    return method.replace(spectra=False) if method.has_error_bars else method


def _without_spectra(result: Result) -> Result:
    empty: dict = {name: np.empty(0, getattr(result, name).dtype) for name in _SPECTRA}
    spins = None if result.spin_self_energy is None else np.empty((2, 0), complex)
    measures = replace(result.diagnostics, causality_violation=0.0, sum_rule_error=0.0, spectrum_error=0.0)
    empty |= {prefix + name: None for name in SPECTRAL_ERRORS for prefix in ("", "spin_")}
    return replace(
        result, method=for_curves(result.method), diagnostics=measures, spin_self_energy=spins, **empty
    )


class Finest:
    """Remembers each junction's finest adaptive result, so that it answers every coarser request."""

    def __init__(self) -> None:
        self._results: OrderedDict[tuple[Junction, int | str, bool, bool], Result] = OrderedDict()

    def over(self, stored: Lookup) -> Lookup:
        """A lookup that gives what `stored` has for exactly this solve, unless a finer result is known.

        Failing both, it gives a coarser one.
        """

        def find(junction: Junction, method: Method) -> Result | None:
            exact = stored(junction, method)
            if method.tolerance is None:
                return exact
            if exact and exact.converged:
                self._add(exact)
            best = self._results.get((junction, method.phonon_cutoff, method.spectra, method.noise))
            return best if best and _tolerance(best) <= method.tolerance else exact or best

        return find

    def _add(self, result: Result) -> None:
        key = (result.junction, result.method.phonon_cutoff, result.method.spectra, result.method.noise)
        if key not in self._results or _tolerance(result) < _tolerance(self._results[key]):
            self._results[key] = result
            if result.method.spectra:
                image = symmetry.representative(result.junction)
                self._add(mirror.mirrored(_without_spectra(result), image))
        self._results.move_to_end(key)
        while len(self._results) > _REMEMBERED:
            self._results.popitem(last=False)


def _tolerance(result: Result) -> float:
    return result.method.tolerance or 0


class Stages:
    """`result` is the best so far, and `final` says that it stands for `method`.

    `last` is the solve asked for. Without spectra, it is of the mirror image that stands for the junction.
    """

    def __init__(self, junction: Junction, method: Method) -> None:
        self.junction, self.method = junction, method
        solved = symmetry.representative(junction) if method.is_adaptive and not method.spectra else junction
        self.last: Point = (solved, method)
        self.result: Result | None = None
        self.final = False
        self._seen: Result | None = None

    @property
    def missing(self) -> Point | None:
        """The solve to make next."""
        return None if self.final else self.last

    def advance(self, find: Lookup) -> None:
        """Take the best result that `find` has."""
        found = None if self.final else find(*self.last)
        if not found or found is self._seen:
            return
        self._seen, result = found, mirror.mirrored(found, self.junction)
        if _tolerance(found) <= (self.method.tolerance or 0):
            self.result = result if result.method == self.method else replace(result, method=self.method)
            self.final = True
        elif not any(finding.level == "failed" for finding in result.findings):
            self.result = result
