"""Many solves together: sweeps, the stages of a curve, and the convergence check."""
