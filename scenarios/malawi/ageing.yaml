description: The Malawi village with the CHANS demography, so that people age, marry, give birth, move and die
extends: malawi/baseline
shock: false

model:
  setup:
    - ecs_village.systems.malawi:MalawiVillage
    - ecs_village.systems.mixed.ageing:GuessedKin

systems:
  add:
    - ecs_village.systems.mixed.ageing:GuessedKin
    - ecs_village.systems.chans:BirthSystem
    - ecs_village.systems.chans:DeathSystem
    - ecs_village.systems.chans:MarriageSystem
    - ecs_village.systems.chans:NewHouseholdSystem
    - ecs_village.systems.chans:DivorceSystem
    - ecs_village.systems.chans:OutMigrationSystem
    - ecs_village.systems.chans:InMigrationSystem
    - ecs_village.systems.chans:HouseholdInMigrationSystem
    - ecs_village.systems.chans:HouseholdOutMigrationSystem
    - ecs_village.systems.chans:EmptyHouseholdSystem
    - ecs_village.systems.mixed.ageing:MalawiHost
  remove: [GrowthSystem]

parameters:
  people.ageing: true
  # The number of children planned is assumed, to keep households as large as those in the paper's Table 2.
  # The other rates are from Chitwan, in Nepal, and not from Malawi.
  demography.births.plan.histogram: [[3, 7, 1]]
  # Assumed: about as many households arrive as leave.
  demography.migration.household_in.constant: 0.012
