"""The junction and tip models. Each curve costs a solve, so they have a search that needs few."""
