_target_: mpexp.algorithms.ultimate.Ultimate
inner: lp # lp, cvxpy, am, arbcd

solver: CLARABEL # for cvxpy

# For am and arbcd:
smoothing: geometric # from epsilon_start down to epsilon within each step; or fixed, at epsilon
epsilon: 1.0e-12
epsilon_start: 0.1
budget: constant # inner_iters at each step; linear or exponential multiply it as k grows
inner_iters: 300
max_inner_iters: 100000
