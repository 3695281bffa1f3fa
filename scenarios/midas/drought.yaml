extends: midas/baseline
description: Paired runs in which every layer in one state gives a quarter of its value

record: {every: year}
replicates: 10
vary:
  drought.multiplier: [1, 0.25]

# There is no drought in the first 48 steps, because this change keeps the multiplier at 1.
changes:
  - {from: 2001-01-01, until: 2004-12-31, set: {drought.multiplier: 1}}
