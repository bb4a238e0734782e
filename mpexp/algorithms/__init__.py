"""The optimisation methods, each in its own file with its guarantee, and their base classes."""
