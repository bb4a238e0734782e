"""Bounds on the gap: what one says, what proves it, and when a trace crosses it."""
