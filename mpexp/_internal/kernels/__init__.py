"""The innermost numba loops on vectors and matrices, and the code that compiles and caches them."""
