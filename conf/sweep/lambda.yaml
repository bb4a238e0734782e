# @package _global_
# k(ε) against λ.
hydra:
  sweeper:
    params:
      algo: pg,gs,rmp
      lambda: 0,logspace(1e-7,1,20)
      seed: range(3)
