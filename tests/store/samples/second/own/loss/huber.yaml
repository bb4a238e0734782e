_target_: sampled.Huber
