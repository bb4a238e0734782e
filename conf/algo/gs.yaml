_target_: mpexp.algorithms.gs.GaussSouthwell
step: l1 # 1/L1; l2 for 1/L2; coordinate for 1/L_j
