"""Records what NumPy, pandas and SciPy code does to expressions, as a model for the core."""
