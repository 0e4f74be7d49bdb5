"""Slow versions of every statistic, written to read like the formulas and share no package code."""
