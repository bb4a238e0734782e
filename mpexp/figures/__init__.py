"""Records → pictures and the report."""
