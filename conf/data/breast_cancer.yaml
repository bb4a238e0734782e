_target_: mpexp.data.bundled.BreastCancer
n: null # a seeded choice of rows; all
d: null # the first columns; all
standardize: true
