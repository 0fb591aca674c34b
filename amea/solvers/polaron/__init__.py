"""The auxiliary master equation in the Lang-Firsov basis, which counts from the molecule's own eigenstates.

The equations have the form of the hierarchical equations of motion: J. Jin, X. Zheng and Y. Yan,
J. Chem. Phys. 128, 234703 (2008). docs/polaron.md states them.
"""
