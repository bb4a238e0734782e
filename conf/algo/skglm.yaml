_target_: mpexp.algorithms.rivals.Skglm
