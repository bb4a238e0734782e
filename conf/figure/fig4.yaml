title: the local rate
caption: >-
  Convergence on Gaussian 50×500 data, and the linear rate of the last support, drawn from the step at which the
  support last changed. It is proven where that support is the optimum's and its columns are independent, and an
  estimate elsewhere.
draw: local_rates_for_each_lambda
command: run
settings: algo=pg,rmp data=gaussian data.n=50 data.d=500 lambda=0,0.001,0.07,0.1,0.2,0.4 iters=5000 bounds=sdp
sweeps:
  gaussian: {}
