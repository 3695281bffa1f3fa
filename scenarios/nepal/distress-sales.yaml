description: An example of coping. A household that is short sells animals, and then land, before it borrows
extends: nepal/baseline
shock: false
systems:
  add: [{use: "ecs_village.systems.nepal.adaptations.distress_sales:DistressSales", before: FinanceSystem}]
parameters:
  distress_sales: {land_price: 100000, least_ropani: 3}
  livestock.restocking: when_affordable
record: {every: month}
