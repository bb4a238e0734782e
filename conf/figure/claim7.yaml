title: three phases at a small λ
caption: >-
  Long runs on Gaussian 50×500 data, down to a relative gap of 1e-12. The phases are marked for the least
  λ that shows all three: it follows the run at λ = 0, stalls (shaded), then takes equally long for each decade.
draw: three_phases
command: run
settings: >-
  algo=pg,gs,rmp algo.step=l2 data=gaussian data.n=50 data.d=500 lambda=0,0.003,0.01 iters=30000000 tol=1e-12
  record.every=200
sweeps:
  gaussian: {}
