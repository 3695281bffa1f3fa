description: The Nepal village with the CHANS demography, so with divorce, remarriage and migration, in place of its own
extends: nepal/baseline
shock: false

model:
  setup:
    - ecs_village.systems.nepal:OpeningVillage
    - ecs_village.systems.nepal:OpeningFinances
    - ecs_village.systems.mixed.open_population:OpenVillage

systems:
  add:
    - {use: "ecs_village.systems.chans:BirthSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:DeathSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:MarriageSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:NewHouseholdSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:DivorceSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:OutMigrationSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:InMigrationSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:HouseholdInMigrationSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:HouseholdOutMigrationSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.chans:EmptyHouseholdSystem", before: HouseholdSystem}
    - {use: "ecs_village.systems.mixed.open_population:NepalHost", before: HouseholdSystem}
  remove: [DemographySystem]

parameters:
  # These are assumed, to resemble the paper's rule for marriage (S4). In so small a village, most daughters marry
  # elsewhere, and sons bring wives in.
  demography.marriage: {outsider_share: 0.9, brides_leave: 1, men_bring_wives: 1}
  # The Nepal model's own rule for migrating is removed, because the CHANS systems decide who leaves for good.
  careers.junctures.migrate: null

record: {every: month}
