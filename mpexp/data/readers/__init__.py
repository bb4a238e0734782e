"""Read a user's file into P and y.

A file goes through these steps in order: `formats` identifies it; a reader gives its cells (for text,
`split_text` and then `parse_cells`); `find_headers` finds its names; `interpret_columns` decides what
its words mean; and `build_table` assembles P and y.
"""
