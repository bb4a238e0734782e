"""The optimisation problem: its matrix, its loss, its penalty and its certified minimiser."""
