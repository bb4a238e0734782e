defaults:
  - /data@source: leukemia # data.source=…
  - _self_

_target_: mpexp.data.random_features.RandomFeatures
n: null # all of the source's rows
d: 500
m: null # the source's first columns; 200, or all if it has fewer
standardize: false
