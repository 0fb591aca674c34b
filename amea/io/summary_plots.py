"""Another import path for `amea.plots.summary`."""

from amea.plots.summary import (
    AXIS_LABELS,
    frequency_limits,
    result_plots,
    scalar_curve,
    setting_label,
    sweep_plots,
    symbol,
)

__all__ = [
    "AXIS_LABELS", "frequency_limits", "result_plots", "scalar_curve", "setting_label", "sweep_plots", "symbol",
]  # fmt: skip
