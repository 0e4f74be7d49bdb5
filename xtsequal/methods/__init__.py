"""One module per statistical method: float64 arrays, time last, no labels."""
