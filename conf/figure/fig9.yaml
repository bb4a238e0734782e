title: inexact inner solvers
caption: >-
  The ultimate method on Gaussian 20×50 data at λ = 0.001, with exact steps (lp) and their proven bound, by
  alternating minimisation (am), and by its randomized block form (arbcd). The last two take about 8k inner steps at
  step k, with a smoothing of 1e-7. The coordinates shown are the six that are largest where the best run ends.
draw: inner_solvers
command: run
settings: data=gaussian data.n=20 data.d=50 lambda=0.001 iters=100 bounds=sdp record.iterates=true
sweeps:
  exact:
    settings: algo=rmp,ultimate
  inexact:
    settings: >-
      algo=ultimate algo.inner=am,arbcd algo.smoothing=fixed algo.epsilon=1e-7 algo.budget=exponential
      algo.inner_iters=8
