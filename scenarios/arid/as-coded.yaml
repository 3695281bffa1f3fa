description: The arid model with the rules of its NetLogo code, where they differ from its description
extends: arid/baseline

parameters:
  storage.years: 4  # of the code's five usable stocks, one is this year's harvest
  exchange: {donors: one_at_random, transport_loss: 0, giving: whole_stock, always_credit: false}
  migration: {bar: forecast, labour_counts: false, first_tenure: 2}
  population.births_among_survivors: true
