description: The model's description, followed to the letter. The population tends to die out
extends: arid/baseline
shock: false

parameters:
  storage.years: 5
  exchange: {donors: nearest, transport_loss: 0.02, giving: surplus, always_credit: true}
  migration: {bar: this_year, labour_counts: true, first_tenure: 1}
  population.births_among_survivors: false

sensitivity:
  storage_years: {storage.years: [1, 9]}
  storage_loss: {storage.loss: [0, 0.5]}
  buffer: {storage.buffer: [0, 100]}
  learning: {farming.learning: [0, 2]}
  debt_limit: {exchange.debt_limit: [0, 100000]}
  threshold: {migration.threshold: [1, 2]}
  radius: {migration.radius: [1, 9]}
  low_stock: {migration.low_stock: [0, 1]}
