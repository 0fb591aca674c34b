"""From a hybridization to the auxiliary Lindblad system that reproduces it."""
