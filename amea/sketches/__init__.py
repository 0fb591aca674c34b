"""Whole curves from a few small solves, quick enough to follow a slider. They have no error bars."""
