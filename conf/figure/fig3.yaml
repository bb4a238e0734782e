title: three methods on the LASSO
caption: >-
  Proximal gradient (pg), Gauss-Southwell coordinate descent with step 1/L₁ (gs) and regularized matching
  pursuit (rmp) on Gaussian data, with n = 50 and λ = 0.001. The random start is uniform on [−1, 1]ᵈ.
draw: methods_side_by_side
command: run
settings: algo=pg,gs,rmp data=gaussian data.n=50 lambda=0.001 iters=2000
sweeps:
  tall:
    title: d = {d}, {init} start
    settings: data.d=30
  tall_random:
    title: d = {d}, {init} start
    settings: data.d=30 init=random
  wide:
    title: d = {d}, {init} start
    settings: data.d=500
