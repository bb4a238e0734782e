"""The search for the problem on which a gap is largest beside its bound."""
