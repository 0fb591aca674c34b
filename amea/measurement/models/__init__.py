"""The curves that can be fitted, each as a quick version to search with and an accurate one."""

from __future__ import annotations

import numpy as np

from amea.measurement.models.base import Model, Solve
from amea.measurement.models.biased import BiasedJunction
from amea.measurement.models.tip import AdaptiveTip, NrgTip
from amea.measurement.plan import Plan


def model_for(plan: Plan, grid: np.ndarray, solve: Solve) -> Model:
    kind = BiasedJunction if plan.model == "junction" else NrgTip if plan.uses_nrg else AdaptiveTip
    return kind(plan, grid, solve)
