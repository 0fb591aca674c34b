"""The paper's back end: configuration interaction around a Hartree-Fock state."""
