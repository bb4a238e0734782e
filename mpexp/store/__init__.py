"""Write and read the Parquet files that hold runs and the constants of matrices. See docs/formats.md."""
