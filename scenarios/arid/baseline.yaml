description: Settlements in an arid landscape, as in Janssen's (2010) NetLogo model

model:
  step: year
  parameters: ecs_village.systems.arid:AridParameters
  observer: ecs_village.systems.arid:AridObserver
  figures: [ecs_village.systems.arid.figures:ALL]
  setup: [ecs_village.systems.arid:OpeningLandscape]

start: 1
steps: 10000
seed: 1

systems:
  - ecs_village.systems.arid:NewYearSystem
  - ecs_village.systems.arid:RainfallSystem
  - ecs_village.systems.arid:SoilSystem
  - ecs_village.systems.arid:KnowledgeSystem
  - ecs_village.systems.arid:StorageSystem
  - ecs_village.systems.arid:HarvestSystem
  - ecs_village.systems.arid:SharingSystem
  - ecs_village.systems.arid:ExchangeSystem
  - ecs_village.systems.arid:MigrationSystem
  - ecs_village.systems.arid:DeathSystem
  - ecs_village.systems.arid:BirthSystem

record: {every: year}

# The ranges in the paper's Table 2. Its years of storage, 1 to 9, count this year's harvest, so ours are one less.
sensitivity:
  storage_years: {storage.years: [0, 8]}
  storage_loss: {storage.loss: [0, 0.5]}
  buffer: {storage.buffer: [0, 100]}
  learning: {farming.learning: [0, 2]}
  debt_limit: {exchange.debt_limit: [0, 100000]}
  threshold: {migration.threshold: [1, 2]}
  radius: {migration.radius: [1, 9]}
  low_stock: {migration.low_stock: [0, 1]}
