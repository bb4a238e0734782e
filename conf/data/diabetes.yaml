_target_: mpexp.data.bundled.Diabetes
n: null # a seeded choice of rows; all
d: null # the first columns; all
standardize: true
