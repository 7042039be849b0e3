"""Regression on counts whose zeros are not seen."""
