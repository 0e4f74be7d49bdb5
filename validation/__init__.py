"""Simulations that check the methods through the public API. Run with ``make validate``."""
