title: convergence against its guarantee
caption: >-
  The relative gap on least squares, in a panel for each d, with its proven bound (for gs, from the SDP) and the estimate for i.i.d.
  entries: Marchenko-Pastur for pg, and a factor of 1 − 1/min(n, d) a step for gs. Leukemia's entries are not
  independent, so the estimates need not apply there.
draw: bounds_for_each_d
command: run
settings: algo=pg,gs lambda=0 iters=1000 bounds=sdp data.d=10,15,20,50,100,200
sweeps:
  gaussian:
    title: Gaussian, n = {n}
    settings: data=gaussian data.n=20
  leukemia:
    title: Leukemia, n = {n}
    settings: data=leukemia
