"""One method a file. Each states its plain form; `compiled/` holds the fast ones for the LASSO."""
