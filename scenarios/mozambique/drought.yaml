description: Two years of drought in the Manica village, in which harvests halve, work is scarce and maize costs half as much again
extends: mozambique/baseline
shock: true
# The sizes and dates are assumed. Prices rise when the first harvest fails, and stay high until the next good one.
changes:
  - {from: 2019-01-01, until: 2020-12-31, scale: {crops.yield_multiplier: 0.5, income.labour_probability: 0.7}}
  - {from: 2019-05-01, until: 2021-04-30, scale: {crops.kinds.maize.price: 1.5}}
