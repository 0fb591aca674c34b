"""How long a choice would keep the workers busy if nothing were cached. The page says so before it starts."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from amea.resources import estimate_seconds
from dashboards.state.setting import Setting
from dashboards.work.session import Session


@lru_cache(maxsize=256)
def _point_seconds(setting: Setting) -> float:
    """The mean over three biases of the curve."""
    span = setting.bias_max - setting.bias_min
    junctions = [
        setting.junction.replace(bias=setting.bias_min + share * span) for share in (0.15, 0.55, 0.85)
    ]
    method = setting.method.replace(spectra=not setting.method.is_adaptive)
    return sum(estimate_seconds(junction, method) for junction in junctions) / len(junctions)


def curve_seconds(session: Session, setting: Setting) -> float:
    """For the whole dI/dV curve of `setting`."""
    return _point_seconds(setting) * max(1, setting.bias_points / session.pool.settings.workers)


def check_seconds(session: Session) -> float:
    """For the convergence check of the present setting."""
    setting = session.state.setting
    method, finer = setting.method, [setting.method.refined()]
    if setting.junction.g and not method.is_adaptive:
        cutoff = 7 if method.phonon_cutoff == "auto" else method.phonon_cutoff
        finer.append(method.replace(phonon_cutoff=min(cutoff + 2, 60)))
    return sum(curve_seconds(session, replace(setting, method=each)) for each in finer)
