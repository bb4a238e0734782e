"""One measure a file: a function of the file's name, which takes the problem, α and the optimum."""
