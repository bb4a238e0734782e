_target_: mpexp.algorithms.cd.CoordinateDescent
order: random # or cyclic
