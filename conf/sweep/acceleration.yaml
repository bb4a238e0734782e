# @package _global_
# Where does acceleration in the geometry of ℓ1 pay? docs/beyond.md has the answer.
tol: 1.0e-6
iters: 100000
record:
  every: 100
hydra:
  sweeper:
    params:
      algo: rmp,fista,armp
      data.correlation: 0,0.9,0.99,0.999
      lambda_ratio: 0.3,0.1,0.03,0.01
      seed: range(10)
