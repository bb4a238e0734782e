title: the transition in λ
caption: Iterations to reach a relative gap ε on Gaussian 50×500 data, against the penalty.
draw: epsilon_against_lambda
command: run
settings: algo=pg,gs,rmp algo.step=l2 data=gaussian data.n=50 data.d=500 lambda=0,logspace(1e-7,1,20) iters=10000
sweeps:
  gaussian: {}
