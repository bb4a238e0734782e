_target_: mpexp.algorithms.rivals.Celer
