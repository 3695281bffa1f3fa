description: The paper's question, for `sweep`. A constant or variable climate, by way of sharing and kind of soil
extends: arid/baseline

steps: 4800
record: {every: never}
replicates: 10

parameters:
  output.burn_in: 1200  # the climate repeats every 600 years: skip two rounds, and measure the other six

vary:
  climate.pdsi: [-0.169, synthetic]  # the constant is the variable climate's mean
  sharing.strategy: [independent, restricted, pooling]
  soil.regime: [hysteresis, reversible, irreversible]
