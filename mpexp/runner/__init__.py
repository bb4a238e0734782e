"""Plan a sweep, decide which stored runs can be reused, and compute and store the others."""
