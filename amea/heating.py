"""The released path of `amea.trust.heating`."""

from amea.trust.heating import scattering_per_phonon, stray_phonons

__all__ = ["scattering_per_phonon", "stray_phonons"]
