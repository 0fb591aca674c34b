"""A model in closed form, for testing the search and its statements without a solver.

Two Lorentzians of half width Γ stand at ±(U − 2g²/ω_b)/2, so U and g cannot be told apart. Its quick curves
are wrong on purpose.
"""

import numpy as np

import amea
from amea.measurement.solved.base import Accurate, Model, Unsolved

TRUTH = amea.Junction(U=4, g=0, gamma=0.5, detuning=0.4, asymmetry=2)
BIAS = np.linspace(-50, 50, 201)
UNIT = 10


def peaks(junction, phi, widening=1.0):
    centres = junction.detuning + junction.effective_U * np.array([[-0.5], [0.5]])
    return (1 / (1 + ((phi - centres) / (widening * junction.gamma)) ** 2)).sum(axis=0)


class Toy(Model):
    stretch = 0.0
    """The accurate curve's Γ is too large by this share, which its error admits."""

    def fails(self, junction):
        return False

    def prepare(self, junction, window, rough=False):
        pass

    def _requests(self, junction):
        return []

    def _curve(self, junction, answers):
        if self.fails(junction):
            raise Unsolved("the solve at φ = 1 did not converge")
        return peaks(junction, self.grid, 1.1) * (1 + 0.02 * self.grid)

    def accurate(self, junction):
        curve = peaks(junction, self.grid, 1 + self.stretch)
        return Accurate(curve, [curve - peaks(junction, self.grid)], [])


def data(seed=0, junction=TRUTH, noise=0.01):
    signal = 3e-12 * peaks(junction, (BIAS - 0.7) / UNIT) + 1e-12 + 4e-15 * BIAS
    return BIAS, np.random.default_rng(seed).normal(signal, noise * signal.max())


def fit(points, start=TRUTH, **options):
    return amea.fit(points, start, **{"vary": "U,gamma", "energy_unit": UNIT, "warn": False} | options)
