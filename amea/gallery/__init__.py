"""The paper's five result figures and the opening page: what they show, and their precomputed data."""

from amea.gallery.data import shipped_result

__all__ = ["shipped_result"]
