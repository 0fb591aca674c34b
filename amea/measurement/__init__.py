"""Measured spectra: the instrument between a junction and its data, and the fit that `amea.fit` runs."""
