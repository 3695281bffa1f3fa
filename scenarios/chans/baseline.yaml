description: General household demography. 8,000 synthetic people for 23 years of months, at Chitwan's rates

model:
  step: month
  parameters: ecs_village.systems.chans:ChansParameters
  observer: ecs_village.systems.chans:ChansObserver
  figures: [ecs_village.systems.chans.figures:ALL]
  setup: [ecs_village.systems.chans:OpeningPopulation]

start: 1997-01-01
steps: 276
seed: 1

# The systems are listed in ChitwanABM's order. With `demography.order: by_household`, they run in the pseudo-code's
# order instead, whatever the order of this list.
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

sensitivity:
  outsiders: {demography.marriage.outsider_share: [0, 0.2]}
  new_households: {demography.new_households.chance.constant: [0.15, 0.45]}
  arrivals: {demography.migration.household_in.constant: [0.01, 0.03]}
  departures: {demography.migration.household_out.constant: [0.006, 0.018]}
