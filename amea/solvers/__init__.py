"""From a junction to its steady state: the methods, their back ends, and what those share."""
