"""The tab that fits a model to the measured spectrum."""
