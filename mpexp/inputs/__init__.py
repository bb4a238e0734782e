"""What everything passes on its way in: the errors, and the checks on settings and arrays."""
