"""The terms of the problem: the matrix, a loss and a penalty."""
