description: How the spending of nepal/adaptive was fitted to surveys, for `calibrate`. It takes five minutes on two cores
extends: nepal/adaptive
shock: false

# A run lasts ten years, because households spend their opening savings in the first few. The windfall comes at the
# start of the last year.
steps: 3650
replicates: 4
record: {every: never}

arms:
  usual: {}
  windfall:
    systems:
      add: [{use: "ecs_village.systems.nepal.adaptations.windfall:Windfall", before: SpendingSystem}]
    parameters:
      windfall: {amount: 12000, date: 2024-01-01}

calibration:
  waves: 3
  samples: 50
  sets: 25
  cutoff: 2

  fit:
    # The poor spend more of a windfall than the rich only if spending is well short of proportional to resources.
    spending.elasticity: [0.3, 0.6]
    spending.horizon: [0.15, 0.6]
    spending.buffer: [0, 0.6]
    spending.extra_on_food: [0.35, 0.65]
    spending.least_other: [0.1, 0.8]

  targets:
    # The Nepal Living Standards Survey IV (Table A4) gives 0.287 and 0.311. Our range is wider, because one village
    # can differ from the whole country.
    consumption_gini: {at_least: 0.2, at_most: 0.35}
    # The same survey's Table 2 gives 3.2 to 5.0, depending on the rural region.
    consumption_ratio: {at_least: 2.5, at_most: 5.5}
    # These are the ranges over the rural regions in the same survey's Table 3.
    food_share_poorest: {at_least: 0.58, at_most: 0.67}
    food_share_richest: {at_least: 0.49, at_most: 0.59}
    # Following Haushofer and Shapiro (2016), we take it that 0.3 to 0.8 of a windfall is spent within a year. We aim at
    # 0.4 to 0.7, so that a set of values that is accepted by luck is still within the wider range. A windfall of 12,000
    # a person then adds 480 to 840 to yearly consumption, averaged over the ten years.
    windfall_spent: {statistic: consumption, arm: windfall, against: usual, at_least: 480, at_most: 840}
