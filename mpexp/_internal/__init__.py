"""Errors, input checks, safe file writing, worker processes and compilation, for every other package."""
