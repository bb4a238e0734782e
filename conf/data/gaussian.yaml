_target_: mpexp.data.gaussian.Gaussian
n: 50
d: 500
sparsity: 8 # true coefficients of ±1; at most d
noise: 0.5 # standard deviation
variances: equal # of the columns: equal, decay (1, ½, …, 1/d), one_small (last 1/100), one_large (last 100)
correlation: 0.0 # AR(1), between neighbouring columns
standardize: false
