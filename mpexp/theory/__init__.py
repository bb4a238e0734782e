"""The constants of a matrix, the SDP that bounds mu1, and the bounds that methods state."""
