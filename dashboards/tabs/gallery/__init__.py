"""The gallery tab: the paper's figures, and a saved file."""
