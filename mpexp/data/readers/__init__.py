"""Files → a table of numbers. Libraries parse; this decides what the cells mean."""
