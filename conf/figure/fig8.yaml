title: the SDP bound, on random features
caption: As Figure 7, for random features of the first 100 Leukemia probes, on n of the patients.
draw: sdp_between_spectral
command: geometry
settings: data=random_features data.m=100 repeats=5
sweeps:
  tall:
    title: random features, n = {n}
    settings: data.n=50 data.d=linspace(5,50,20)
  wide:
    title: random features, n = {n}
    settings: data.n=20 data.d=linspace(20,200,20)
