# @package _global_
# k(ε) and the test error against d/n. docs/beyond.md has the questions.
tol: 1.0e-10
iters: 300000
bounds: none
measures: [test_error]
record:
  every: 10000
# Only rmp is penalised. The others' points at each `level` are equal, and so run once.
level: 0.1
levels: { pg: 0, gs: 0, rmp: "${level}" }
lambda_ratio: ${oc.select:levels.${algo.name},${level}}
hydra:
  sweeper:
    params:
      algo: pg,gs,rmp
      level: 0.001,0.01,0.1
      data.n: 40
      data.test: 1000
      data.ratio: 0.25,0.5,0.7,0.85,0.95,1,1.05,1.2,1.5,2,3,5
      seed: range(10)
