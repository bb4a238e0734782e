"""The innermost compiled loops, and how they are compiled."""
