description: A village in southern Malawi for 40 seasons, with 116 households that grow in number by 2% a year

model:
  step: month
  parameters: ecs_village.systems.malawi:MalawiParameters
  observer: ecs_village.systems.malawi:MalawiObserver
  figures: [ecs_village.systems.malawi.figures:ALL]
  setup:
    - ecs_village.systems.malawi:MalawiVillage

start: 2010-06-01
steps: 480
seed: 1
currency: USD

systems:
  - ecs_village.systems.malawi:SeasonSystem
  - ecs_village.systems.malawi:NeedsSystem
  - ecs_village.systems.malawi:LabourSystem
  - ecs_village.systems.malawi:LandSystem
  - ecs_village.systems.malawi:FieldworkSystem
  - ecs_village.systems.malawi:CommonsSystem
  - ecs_village.systems.malawi:ActivitiesSystem
  - ecs_village.systems.malawi:HarvestSystem
  - ecs_village.systems.malawi:AccessSystem
  - ecs_village.systems.malawi:CopingSystem
  - ecs_village.systems.malawi:MealSystem
  - ecs_village.systems.malawi:FoodSecuritySystem
  - ecs_village.systems.malawi:IndicatorSystem
  - ecs_village.systems.malawi:LivelihoodSystem
  - ecs_village.systems.malawi:GrowthSystem

# Every value is its declared default: `ecs-village describe malawi/baseline` lists them.

record: {every: step}
