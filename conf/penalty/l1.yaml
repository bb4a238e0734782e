_target_: mpexp.problem.penalties.l1.L1
