description: An example of an added system. The earthquake, with cash for small farms each month
extends: nepal/earthquake
shock: true
systems:
  add: [{use: "ecs_village.systems.nepal.adaptations.cash_transfer:CashTransfer", after: IncomeSystem}]
parameters:
  cash_transfer: {amount: 2000, most_ropani: 8}
record: {every: month}
