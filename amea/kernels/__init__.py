"""Tools for compiled code: Numba's cache, vector registers, and a Krylov solver."""
