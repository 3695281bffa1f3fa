description: The baseline's people, systems and yearly rates, for two years of days

model:
  step: day
  parameters: ecs_village.systems.chans:ChansParameters
  observer: ecs_village.systems.chans:ChansObserver
  figures: [ecs_village.systems.chans.figures:ALL]
  setup: [ecs_village.systems.chans:OpeningPopulation]

start: 1997-01-01
steps: 730
seed: 1

systems:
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
  - ecs_village.systems.chans:SettlementSystem

record: {every: year}
