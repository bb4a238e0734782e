"""Compute the minimiser of a problem, with a certificate of its accuracy."""
