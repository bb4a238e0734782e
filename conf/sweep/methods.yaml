# @package _global_
# Every method on one problem. Those that cannot do its penalty are left out, with a notice.
hydra:
  sweeper:
    params:
      algo: pg,fista,cd,gs,rmp,corrective,ultimate
