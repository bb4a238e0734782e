_target_: halved.Halved
