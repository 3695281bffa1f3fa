description: An example of an added system. Nepal's cash transfer, paid to Malawi's smallest farms each month
extends: malawi/baseline
shock: true
systems:
  add: [{use: "ecs_village.systems.nepal.adaptations.cash_transfer:CashTransfer", before: AccessSystem}]
parameters:
  cash_transfer: {amount: 10, most_ropani: 20}  # invented; 20 ropani is about a hectare
