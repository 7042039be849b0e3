"""Estimates from how often one list saw each case."""
