"""The exact minimiser, and its certificate."""
