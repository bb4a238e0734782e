_target_: mpexp.data.textlike.TextLike
n: 2000
d: 20000
density: 0.002 # the share of entries that are stored
sparsity: 50 # true coefficients of ±1
noise: 0.5
standardize: false
