"""Numerical pieces that methods share: float64 arrays, time last, no labels."""
