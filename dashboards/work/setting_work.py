"""The solves behind one setting: the point at the shown bias, and the curve."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from amea.curves.bias_curve import BiasCurve
from amea.curves.stages import Stages, for_curves
from amea.model.leads import are_proportional
from dashboards.state.setting import Setting
from dashboards.work.nrg_mark import NrgMark
from dashboards.work.refiner import Refiner

_SIDE_BANDS = 3
_WIDTHS = 4  # of a transition; by then the thermopower has passed its peak
_FURTHEST = 100  # the detuning's limit


def detunings(setting: Setting) -> list[float]:
    """Past both charge transitions and their side bands, with as many to each side as the bias curve has."""
    junction = setting.junction
    side_bands = _SIDE_BANDS * junction.omega_b if junction.has_phonon else 0
    tail = max(side_bands, _WIDTHS * (junction.gamma + junction.temperature))
    reach = min(abs(junction.effective_U) / 2 + tail, junction.half_bandwidth, _FURTHEST)
    steps = np.arange(1 - setting.bias_points, setting.bias_points)
    return (steps * reach / steps[-1]).round(6).tolist()


class SettingWork:
    """One setting's point and curve. It takes over what `earlier` settings share with it."""

    def __init__(self, setting: Setting, earlier: Iterable[SettingWork]) -> None:
        junction, method = setting.junction, setting.method
        self.method, self.unbiased = method, junction.replace(bias=0)
        self.point = Stages(junction, method.replace(noise=False))
        biases = setting.biases.tolist()
        alike = [work for work in earlier if (work.unbiased, work.curve.given) == (self.unbiased, biases)]
        if same := next((work for work in alike if work.method == method), None):
            self.curve: BiasCurve = same.curve
        else:
            cutoff = method.phonon_cutoff if method.is_adaptive else None
            sharpened = [work for work in alike if work.method.phonon_cutoff == cutoff]
            kept = (result.junction.bias for work in sharpened for result in work.curve.results)
            self.curve = BiasCurve(self.unbiased, method, biases, kept)
        self.at_zero = Stages(self.unbiased, self.point.method)
        """Never asked for. If it is there, it gives the equilibrium approximation."""
        self.nrg_mark = NrgMark(None)
        self._setting = setting

    @cached_property
    def over_detuning(self) -> list[Stages]:
        """The thermopower's points, in rising order. There are none where the method does not give it."""
        if not self.method.is_polaron or not are_proportional(self.unbiased):
            return []
        at_rest, method = self.unbiased.replace(temperature_difference=0), for_curves(self.method)
        return [Stages(at_rest.replace(detuning=value), method) for value in detunings(self._setting)]

    def advance(self, refiner: Refiner) -> None:
        self.point.advance(refiner.find)
        self.at_zero.advance(refiner.find)
        self.curve.advance(refiner.find)
        if (stages := self.curve.stages.get(0.0)) and stages.final and not self.nrg_mark.point:
            self.nrg_mark = NrgMark(stages.result)

    @property
    def given(self) -> list[Stages]:
        """The curve's points at the biases that the controls ask for, coarse to fine."""
        return [stages for bias, stages in self.curve.stages.items() if bias in self.curve.given]
