_target_: sampled.Damped
share: 0.5
