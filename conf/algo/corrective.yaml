_target_: mpexp.algorithms.corrective.Corrective
