"""The default method, for NumPy or JAX arrays: embed the curves, then split them in turn."""
