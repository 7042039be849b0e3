"""Estimates from the totals of each round of marking or of removal."""
