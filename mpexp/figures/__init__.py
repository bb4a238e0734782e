"""Draw the tables of `analysis` as figures, with one file for each kind of plot, and write the report."""
