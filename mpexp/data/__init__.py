"""One source a file. Each gives (P, y)."""
