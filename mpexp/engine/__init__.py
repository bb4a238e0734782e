"""Running and measuring any method."""
