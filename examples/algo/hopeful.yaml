_target_: hopeful.Hopeful
