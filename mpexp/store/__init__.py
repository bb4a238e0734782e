"""The stored formats: what `experiment` writes and `study` reads. See docs/formats.md."""
