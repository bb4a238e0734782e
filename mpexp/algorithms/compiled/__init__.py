"""Fast numba forms of the built-in methods. Each is tested equal to its NumPy form."""
