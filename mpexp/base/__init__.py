"""What every other folder needs, and that knows no problem: errors, checks, arrays, files and processes."""
