# No picture: this claim needs exact values of mu1, and so small ranks.
command: geometry
settings: data=gaussian data.n=2,3,4,5 data.d=10,50,200,1000
sweeps:
  gaussian: {}
