description: The Nepal village for 15 years, with no earthquake, fertility of 2.1 and today's variability of yields

model:
  step: day
  parameters: ecs_village.systems.nepal:NepalParameters
  observer: ecs_village.systems.nepal:NepalObserver
  figures: [ecs_village.systems.nepal.figures:ALL]
  setup:
    - ecs_village.systems.nepal:OpeningVillage
    - ecs_village.systems.nepal:OpeningFinances

start: 2015-01-01
steps: 5475
seed: 1
currency: NPR

systems:
  - CareerSystem
  - IncomeSystem
  - ExpenseSystem
  - LivestockSystem
  - CropSystem
  - PolytunnelSystem
  - DemographySystem
  - HouseholdSystem
  - FinanceSystem
  - EarthquakeSystem

# Every value is its declared default: `ecs-village describe nepal/baseline` lists them.

record: {every: step}
