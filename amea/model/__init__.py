"""The physics, with no numerics: the junction, its leads, its scales and its symmetries."""
