"""Stored files → tables and claims. Nothing here runs a method."""
