# No picture: the limit of mu1/L1 needs very tall matrices, and a very wide one.
command: geometry
settings: data=gaussian
sweeps:
  tall:
    settings: data.d=10 data.n=50,500,5000,50000
  wide:
    settings: data.n=20 data.d=4000
