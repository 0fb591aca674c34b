"""How long a choice would keep the workers busy if nothing were cached. The page says so before it starts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

from amea import Junction, Method
from amea.curves.convergence import checking_methods
from amea.curves.stages import for_curves
from amea.model import symmetry
from amea.solvers.resources import estimate_seconds
from amea.solvers.tip import SETTINGS, TipSetting
from dashboards.state.setting import Setting
from dashboards.work.session import Session

_SAMPLES = 30
_USUAL_CUTOFF = 7  # where "auto" ends
_ADDED_BIASES = 1.3  # the adaptive curve's solves, over those at the given biases


def distinct_junctions(junctions: Iterable[Junction], method: Method) -> list[Junction]:
    """Those that need a solve of their own."""
    if method.mode == "nrg":
        return list({TipSetting.of(junction): junction for junction in junctions}.values())
    return list(dict.fromkeys(map(symmetry.representative, junctions) if method.is_adaptive else junctions))


def _core_seconds(junctions: Sequence[Junction], method: Method) -> float:
    sample = junctions[:: 1 + len(junctions) // _SAMPLES]
    return sum(estimate_seconds(junction, method) for junction in sample) * len(junctions) / len(sample)


def _shared(session: Session, core_seconds: float, solves: int) -> float:
    return core_seconds / min(session.pool.settings.workers, solves)


def work_seconds(session: Session, junctions: Sequence[Junction], method: Method) -> float:
    parts = len(junctions) * (SETTINGS.z_values if method.mode == "nrg" else 1)
    return _shared(session, _core_seconds(junctions, method), parts)


def _along_curve(setting: Setting) -> list[Junction]:
    return distinct_junctions(
        (setting.junction.replace(bias=bias) for bias in setting.biases), setting.method
    )


@lru_cache(maxsize=256)
def _curve_core_seconds(setting: Setting) -> float:
    method = setting.method
    curve = _core_seconds(_along_curve(setting), for_curves(method))
    return curve * _ADDED_BIASES + _core_seconds([setting.junction], method) if method.is_adaptive else curve


def curve_seconds(session: Session, setting: Setting) -> float:
    """For the whole dI/dV curve of `setting`."""
    return _shared(session, _curve_core_seconds(setting), setting.bias_points)


@lru_cache(maxsize=64)
def _check_core_seconds(setting: Setting) -> float:
    method = setting.method
    cutoff = _USUAL_CUTOFF if method.phonon_cutoff == "auto" else method.phonon_cutoff
    finer = checking_methods(setting.junction, method, cutoff).values()
    curve = _along_curve(setting)
    return sum(
        _core_seconds(curve, for_curves(each)) + estimate_seconds(setting.junction, each) for each in finer
    )


def check_seconds(session: Session) -> float:
    """For the convergence check of the present setting."""
    setting = session.state.setting
    return _shared(session, _check_core_seconds(setting), setting.bias_points)
