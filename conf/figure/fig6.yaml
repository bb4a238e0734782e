title: the ultimate method
caption: >-
  Four methods on Gaussian 50×500 data at λ = 0.2, with the ultimate method's proven bound. The coordinates shown
  are the six that are largest where the best run ends.
draw: ultimate_against_the_rest
command: run
settings: >-
  algo=pg,gs,rmp,ultimate algo.step=l2 data=gaussian data.n=50 data.d=500 lambda=0.2 iters=500 bounds=sdp
  record.iterates=true
sweeps:
  gaussian: {}
