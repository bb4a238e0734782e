_target_: mpexp.problem.penalties.elastic_net.ElasticNet
l1_ratio: 0.5
