_target_: sampled.Dice
