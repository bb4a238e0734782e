_target_: mpexp.problem.penalties.l1_ball.L1Ball
radius: 1.0
