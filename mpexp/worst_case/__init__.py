"""Find the worst case of a method: search for a problem that breaks its bound."""
