"""One method a file, with its guarantee."""
