"""Solvers for one step of the ultimate method."""
