"""The losses, each in its own file, and the base class for a user's loss."""
