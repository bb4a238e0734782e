# Every key is explained in docs/data.md. Those left null are told from the file.
_target_: mpexp.data.file.File
path: null
target: null # a name, or a number counted from 1; the last column
target_path: null # y is in this other file
drop: []
missing: error # or drop_rows
categories: error # or one_hot
positive: null # the class that becomes +1
transpose: false
header: null
index: null
totals: null
skip_rows: 0
delimiter: null # comma, semicolon, tab, pipe, space
decimal: null # point, comma
encoding: null
sheet: null # of an .xlsx file
matrix: null # the array to take as P, in an .npz or .mat file
n: null
d: null
standardize: false
match: null # the rows of target_path: by name, or in order
ignore_rows: null # rows to leave out, by their numbers in the file
