# @package _global_
# Phase diagrams over n × d × λ.
hydra:
  sweeper:
    params:
      data.n: logspace(10,320,6)
      data.d: logspace(10,320,6)
      lambda_ratio: 0.001,0.01,0.1
