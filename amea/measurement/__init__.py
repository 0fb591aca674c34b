"""Measured spectra: the instrument between a junction and its data, and the fit that `amea.fit` runs.

A `request` and its recordings go to one of two searches: that of the quick line `shapes`, or that of the
`solved` junctions. Either ends in a solution of the `regression`. The `refits` put that to the test, the
`assessment` gives its errors and the `verdict` its findings, and the `result` is what `storage` saves.
"""
