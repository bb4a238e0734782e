title: the SDP bound, on Gaussian data
caption: >-
  The SDP's lower bound on μ₁, between the spectral bounds μ₂/d and μ₂, for four profiles of the columns'
  variances. Means of five seeds.
draw: sdp_between_spectral
command: geometry
settings: data=gaussian data.variances=equal,decay,one_small,one_large repeats=5
sweeps:
  tall:
    title: n = {n}
    settings: data.n=50 data.d=linspace(5,50,20)
  wide:
    title: n = {n}
    settings: data.n=20 data.d=linspace(20,200,20)
