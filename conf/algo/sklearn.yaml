_target_: mpexp.algorithms.rivals.Sklearn
