"""Read a user's file into P and y.

A file goes through these steps in order. `read_file` decompresses it and looks its format up in `formats`.
That format's reader gives its cells: for text, by `split_text` and then `parse_cells`. `find_headers` finds
its names, `interpret_columns` decides what its words mean, and `build_table` assembles P and y.
"""
