"""The window's poles and the iterations' goal. One small solve tells what all the others need."""

from __future__ import annotations

import math

from amea.model.method import seconds_allowed
from amea.model.scales import error_scales
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.trials import Trials
from amea.solvers.polaron.window import MOST_POLES

TRANSPORT = ("current", "conductance")
_POLE_GAIN = 2.5  # each further pole cuts the window's error by about this factor
_EDGE_SHARE = 0.1  # of the bound for a narrow peak at a Fermi edge, which is seldom the whole result
_LEAST_GOAL = 1e-11
_ROUNDS = 4
_SCOUT_SHARE = 0.1  # of the budget; a dearer small solve would leave nothing for the others


def window_error(trials: Trials, size: Size, name: str) -> float:
    """What the poles may miss under the molecule's lines, and under a peak at a Fermi edge."""
    junction, evaluation = trials.junction, trials[size]
    if name not in evaluation.window_errors or not junction.is_interacting:
        return 0.0
    height = (
        error_scales(junction, evaluation.values)[name] if name not in TRANSPORT else abs(evaluation[name])
    )
    if name == "conductance" and junction.drive:
        height = max(height, abs(evaluation["current"] / junction.drive))
    return evaluation.window_errors[name] + _EDGE_SHARE * trials.edge_error(size) * height


def more_poles(poles: int, excess: float) -> int | None:
    """Enough for an error that is `excess` times too large, or None if there can be no more."""
    if poles >= MOST_POLES or not math.isfinite(excess):
        return None
    return min(poles + max(math.ceil(math.log(excess, _POLE_GAIN)), 1), MOST_POLES)


def lower_goal(goal: float, excess: float) -> float | None:
    """The same for the goal, in halves, since the error falls at least in proportion."""
    if goal <= _LEAST_GOAL or not math.isfinite(excess):
        return None
    return max(goal / 2 ** max(math.ceil(math.log2(excess)), 1), _LEAST_GOAL)


def made_precise(trials: Trials, size: Size, aim: float) -> Size:
    """`size` with the poles and the goal at which neither errs by more than the share `aim`."""
    for _ in range(_ROUNDS):
        evaluation = trials[size]
        if not evaluation.converged:
            break
        scales = error_scales(trials.junction, evaluation.values)
        window = max(window_error(trials, size, name) / (aim * scales[name]) for name in TRANSPORT)
        iteration = max(evaluation.iteration_errors[name] / (aim * scales[name]) for name in TRANSPORT)
        poles = more_poles(size.poles, window) if window > 1 else None
        goal = lower_goal(size.goal, iteration) if iteration > 1 else None
        if not poles and not goal:
            break
        better = size._replace(poles=poles or size.poles, goal=goal or size.goal)
        if trials.cost([better]) > _SCOUT_SHARE * seconds_allowed(trials.tolerance):
            break
        size = better
    return size
