extends: midas/baseline
description: Paired runs in which every layer in one state gives a quarter of its value

record: {every: year}
replicates: 10
vary:
  drought.multiplier: [1, 0.25]

# The drought is held off for the first 48 steps.
changes:
  - {from: 2001-01-01, until: 2004-12-31, set: {drought.multiplier: 1}}
