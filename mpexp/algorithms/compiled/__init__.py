"""Compiled loops, for every built-in loss and penalty. Each is tested equal to its plain form."""
