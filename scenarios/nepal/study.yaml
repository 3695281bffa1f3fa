description: The paper's study, for `sweep`. Eight combinations of the three stressors
extends: nepal/baseline

record: {every: month}
replicates: 200

# The first value of each is the baseline's, against which `compare` measures the other.
vary:
  earthquake.enabled: [false, true]
  fertility.rate: [2.1, 1.6]
  crops.variability: [status_quo, high]
