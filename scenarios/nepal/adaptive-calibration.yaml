description: How the spending of nepal/adaptive was fitted to surveys, for `calibrate`. It takes five minutes on two cores
extends: nepal/adaptive
shock: false

# Ten years, since the opening savings are spent down in the first few. The windfall comes at the start of the last.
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
    # Nepal Living Standards Survey IV, Table A4, has 0.287 and 0.311. The range is wider, as a village is no country.
    consumption_gini: {at_least: 0.2, at_most: 0.35}
    # Its Table 2 has 3.2 to 5.0, by rural domain.
    consumption_ratio: {at_least: 2.5, at_most: 5.5}
    # Its Table 3, over the rural domains.
    food_share_poorest: {at_least: 0.58, at_most: 0.67}
    food_share_richest: {at_least: 0.49, at_most: 0.59}
    # From 0.3 to 0.8 of a windfall is spent within a year, after Haushofer and Shapiro (2016). The aim is 0.4 to 0.7, so
    # that a set which is accepted by luck is still inside. Of 12,000 a person, that is 480 to 840 in the mean of ten years.
    windfall_spent: {statistic: consumption, arm: windfall, against: usual, at_least: 480, at_most: 840}
