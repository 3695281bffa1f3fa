description: An example of a replaced system. The earthquake, with the first part of each household's debt at half the rate
extends: nepal/earthquake
shock: true
systems:
  replace: {FinanceSystem: "ecs_village.systems.nepal.adaptations.microcredit:Microcredit"}
parameters:
  microcredit: {limit: 100000, interest_rate: 0.1}
record: {every: month}
