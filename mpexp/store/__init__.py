"""The stored formats: what `experiment` writes and `analysis` reads. See docs/formats.md."""
