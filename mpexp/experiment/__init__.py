"""Config → points → stored files."""
