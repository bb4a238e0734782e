_target_: mpexp.problem.penalties.nonnegative.Nonnegative
