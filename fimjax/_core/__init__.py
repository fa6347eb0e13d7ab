"""Pure JAX on arrays: no I/O, state or SciPy."""
