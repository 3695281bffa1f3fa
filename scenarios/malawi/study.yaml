description: The paper's three findings, for `sweep` and `compare`
extends: malawi/baseline

record: {every: year}
replicates: 20

# `compare` measures the effect of changing each parameter from its first value to its second.
vary:
  growth.rate: [0, 0.02]
  rainfall.cv: [0.15, 0.3]
  work.ganyu_availability: [0.7, 0.35]
