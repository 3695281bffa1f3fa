extends: midas/baseline
description: Paired runs with the cost of every move doubled

record: {every: year}
replicates: 10
vary:
  costs.moving_multiplier: [1, 2]
