_target_: mpexp.algorithms.fista.Fista
restart: false
step: 1.0 # as a multiple of 1/L2
