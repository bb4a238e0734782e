# @package _global_
# A race in seconds against the field's solvers. Those that are not installed are left out, with a notice.
jobs: 1 # so that no run slows another
tol: 1.0e-10
iters: 100000000 # `tol` or `timeout` comes first
timeout: 20
bounds: basic
record:
  every: 10
hydra:
  sweeper:
    params:
      algo: rmp,cd,fista,sklearn,celer,skglm
