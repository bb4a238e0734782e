"""The penalties, each in its own file, and the base classes for a user's penalty or constraint."""
