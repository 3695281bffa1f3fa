description: An example of coping. A household that is short borrows from its neighbours first, without interest
extends: nepal/baseline
shock: false
systems:
  # This runs after FinanceSystem, so that the column that it records includes the day's loans and repayments.
  add: [{use: "ecs_village.systems.nepal.adaptations.neighbour_lending:NeighbourLending", after: FinanceSystem}]
parameters:
  neighbour_lending: {reserve: 150000, limit: 100000, interest_rate: 0}
record: {every: month}
