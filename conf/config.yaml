# Every key is explained in docs/reference.md.
defaults:
  - _self_
  - algo: rmp
  - data: gaussian
  - loss: squared
  - penalty: l1
  - sweep: null

lambda: null
lambda_ratio: null # λ/λ_max; 0.1 if neither is given
intercept: false # an unpenalised constant term
iters: null # 10000, or fewer for algo=ultimate
max_passes: null # stop after so many passes over P; iters then has no default
tol: null # stop once δ_k ≤ tol·δ_0
init: zero # zero, random, or the path of a .npy file
seed: 0
repeats: 1 # run seed, seed + 1, …
bounds: spectral # none, basic, spectral, sdp
timeout: null # seconds for one run
fail_fast: false # stop a sweep at its first failure

rerun: false # compute even what is stored
measures: [] # such as distance, test_error, recovery_error, or module.function

record:
  every: 1
  iterates: false

sdp:
  backend: interior_point # or cvxpy
  solver: CLARABEL # for cvxpy
  tol: 1.0e-7

out: null # outputs/<sweep name>, else outputs/default
jobs: null # local workers; all cores
batches: 32 # the most jobs handed to a Hydra launcher

limits:
  entries: 200000000 # of a matrix
  steps: 100000000 # of a run
  iterates: 500000000 # rows × d, under record.iterates
  points: 100000 # of a sweep
  gram_megabytes: 256 # cached columns of PᵀP, for each worker
  sdp_rank: 500 # above it, mu1 has its spectral bounds only
  sdp_columns: 5000 # held in the SDP at once
