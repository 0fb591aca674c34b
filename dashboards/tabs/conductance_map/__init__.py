"""The map tab: dI/dV over bias and detuning."""
