_target_: mpexp.problem.losses.squared.Squared
