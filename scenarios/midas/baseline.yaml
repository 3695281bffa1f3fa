description: Livelihood choice and migration. 500 agents on a synthetic map, with 9 layers, for 130 steps

model:
  step: month
  parameters: ecs_village.systems.midas:MidasParameters
  observer: ecs_village.systems.midas:MidasObserver
  figures: [ecs_village.systems.midas.figures:ALL]
  setup:
    - ecs_village.systems.midas:OpeningPlaces
    - ecs_village.systems.midas:OpeningAgents
    - ecs_village.systems.midas:OpeningNetwork

# The paper's step has no set length. Dates only label the steps, and `time.cycle` sets the seasons.
start: 2001-01-01
steps: 130
seed: 1

systems:
  - ecs_village.systems.midas:InteractionSystem
  - ecs_village.systems.midas:RandomLearningSystem
  - ecs_village.systems.midas:DecisionSystem
  - ecs_village.systems.midas:LayerSystem
  - ecs_village.systems.midas:EarningSystem
  - ecs_village.systems.midas:SharingSystem
  - ecs_village.systems.midas:MemorySystem

record: {every: step}

sensitivity:
  moving_costs: {costs.moving_multiplier: [0.5, 2]}
  risk_aversion: {agents.risk_aversion: [0.6, 0.9]}
  sharing: {agents.income_share: [0.2, 0.6]}
  information: {agents.knowledge_share: [0.05, 0.3], agents.interact_chance: [0.2, 0.8]}
