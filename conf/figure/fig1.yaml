title: the transition at d = n
caption: >-
  Iterations to reach a relative gap ε on least squares, against the dimension, for gradient descent (pg) and
  Gauss-Southwell coordinate descent (gs).
draw: epsilon_against_d
command: run
settings: algo=pg,gs lambda=0 iters=10000
sweeps:
  gaussian:
    title: Gaussian, n = {n}
    settings: data=gaussian data.n=50 data.d=logspace(10,1000,20),50
  leukemia:
    title: Leukemia, n = {n}
    settings: data=leukemia data.d=logspace(10,1000,20),72
  random_features:
    title: random features, n = {n}
    settings: data=random_features data.m=200 data.d=logspace(10,1000,20),72
