# The paper's default case. Each group's options and parameters come from the registered plugins,
# and `schema` holds the keys of simulation, inference and data; `lagnet --dry-run` prints them all.
defaults:
  - schema
  - network: scale_free
  - dynamics: consensus
  - coupling: laplacian
  - delay: constant
  - method: auto
  # Left to the method unless chosen.
  - threshold: null
  - estimator: null
  - _self_

# What a sensor does to the samples: one plugin of the group, or a list that they pass through in order.
instrument: []
seed: 0
