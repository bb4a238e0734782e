_target_: mpexp.problem.losses.logistic.Logistic
