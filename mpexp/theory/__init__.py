"""The optimum, the constants of the data, and the guarantees that follow from them."""
