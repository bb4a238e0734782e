"""Solvers for the subproblem in one step of the ultimate method."""
