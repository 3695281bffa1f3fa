description: The Nepal village with households that live within a budget, have limited credit, and can go short
extends: nepal/baseline
shock: false

# This goes beyond the paper. Combine it with any stressor, as in:
#   extends: [nepal/adaptive, nepal/earthquake]
systems:
  add:
    - {use: "ecs_village.systems.nepal.adaptive:CreditSystem", before: FinanceSystem}
    - {use: "ecs_village.systems.nepal.adaptive:SpendingSystem", before: FinanceSystem}
    - {use: "ecs_village.systems.nepal.adaptive:CopingSystem", before: FinanceSystem}

parameters:
  # Households forecast their full average earnings from labouring, because their savings guard against bad luck.
  finance.forecast_labour_share: 1
  livestock.restocking: when_affordable

record: {every: month}
