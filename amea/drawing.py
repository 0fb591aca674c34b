"""Another import path for `amea.plots.drawing`."""

from amea.plots.drawing import PALETTE, SYMBOL, Band, Colour, Curve, Drawing, Image, Mark

__all__ = ["PALETTE", "SYMBOL", "Band", "Colour", "Curve", "Drawing", "Image", "Mark"]
