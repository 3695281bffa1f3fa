description: The Nepal village, scored each month on the Malawi model's four dimensions of food security
extends: nepal/baseline
shock: false

model:
  observer: ecs_village.systems.mixed.food_security:FoodSecurityObserver
  figures: [ecs_village.systems.mixed.food_security:FIGURES, ecs_village.systems.nepal.figures:ALL]
  setup:
    - ecs_village.systems.nepal:OpeningVillage
    - ecs_village.systems.nepal:OpeningFinances
    - ecs_village.systems.mixed.food_security:OpeningFoodSupply

systems:
  add:
    - ecs_village.systems.mixed.food_security:NepalFoodSupply
    - ecs_village.systems.malawi:FoodSecuritySystem
    - ecs_village.systems.mixed.food_security:ScoreKeeper

parameters:
  food_security.worst_cv: [1, 0.5, 0.5]  # assumed: the default was fitted to Malawi's harvests

record: {every: month}
