description: Another name for the baseline, which lists the rules in which the NetLogo code differs from its description
extends: arid/baseline
shock: false

parameters:
  storage.years: 4  # the original's code keeps five years of food, but it counts this year's harvest as one
  exchange: {donors: one_at_random, transport_loss: 0, giving: whole_stock, always_credit: false}
  migration: {bar: forecast, labour_counts: false, first_tenure: 2}
  population.births_among_survivors: true

# The ranges in the paper's Table 2. The years of storage are one less than its own, for the reason above.
sensitivity:
  storage_years: {storage.years: [0, 8]}
  storage_loss: {storage.loss: [0, 0.5]}
  buffer: {storage.buffer: [0, 100]}
  learning: {farming.learning: [0, 2]}
  debt_limit: {exchange.debt_limit: [0, 100000]}
  threshold: {migration.threshold: [1, 2]}
  radius: {migration.radius: [1, 9]}
  low_stock: {migration.low_stock: [0, 1]}
