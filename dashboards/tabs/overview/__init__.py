"""The overview tab: dI/dV, A, the bath fit and Σ."""
