_target_: mpexp.algorithms.fista.Fista
restart: false
