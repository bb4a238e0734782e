"""Hydra's words and files → checked, typed settings."""
