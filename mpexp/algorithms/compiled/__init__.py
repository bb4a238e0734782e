"""Compiled loops for the LASSO. Each is tested equal to its plain form."""
