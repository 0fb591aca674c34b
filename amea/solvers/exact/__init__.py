"""The paper's own recipe, for small systems: the Lindbladian as one matrix, from QuSpin's operators."""
