_target_: mpexp.algorithms.pg.ProximalGradient
step: 1.0 # as a multiple of 1/L2
