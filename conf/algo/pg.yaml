_target_: mpexp.algorithms.pg.ProximalGradient
