"""Decide whether a stored run can be reused. `rule.py` has the whole rule."""
