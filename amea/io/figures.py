"""Another import path for `amea.plots.figure_files`."""

from amea.plots.figure_files import PANEL_INCHES, render

__all__ = ["PANEL_INCHES", "render"]
