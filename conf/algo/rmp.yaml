_target_: mpexp.algorithms.rmp.RegularizedMatchingPursuit
