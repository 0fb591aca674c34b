"""The reference junctions and their NRG Ljubljana data."""

from pathlib import Path

import numpy as np

from amea import Junction

REFERENCE = Path(__file__).parent / "reference"

CASES = {
    "equilibrium": Junction(U=6, g=1.3, omega_b=1.3, gamma=1),
    "weak": Junction(U=6, g=1.1, omega_b=1.5, gamma=0.49),
    "asymmetric": Junction(U=6, g=1.1, omega_b=1.5, gamma=0.64),
    "anderson": Junction(U=6, g=0, omega_b=1.3, gamma=1),
}


def nrg_table(case):
    """Rows with the fields T, G, n, double_occ and nph."""
    return np.genfromtxt(REFERENCE / "nrg" / case / "conductance.csv", delimiter=",", names=True)


def nrg_row(case, temperature):
    table = nrg_table(case)
    return table[np.isclose(table["T"], temperature)][0]


def nrg_spectrum(case, temperature):
    """Rows with the fields omega, A, ReSigma and ImSigma."""
    return np.genfromtxt(REFERENCE / "nrg" / case / f"spectrum_T{temperature}.csv", delimiter=",", names=True)
