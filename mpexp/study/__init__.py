"""Stored files → selections and tables."""
