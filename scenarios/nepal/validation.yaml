description: The paper's section 4, for `validate`. One year at each fertility rate
extends: nepal/baseline

steps: 365
record: {every: year}
replicates: 200

vary:
  fertility.rate: [2.1, 1.6]
