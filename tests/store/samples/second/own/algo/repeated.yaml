_target_: sampled.Repeated
