"""The sources of the matrix P and the target y: generators, real data sets and the user's files."""
