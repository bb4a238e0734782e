# @package _global_
# k(ε) against d, on least squares: convergence is slowest near d = n.
hydra:
  sweeper:
    params:
      algo: pg,gs
      data.d: logspace(10,1000,20),50
      lambda: 0
      seed: range(3)
