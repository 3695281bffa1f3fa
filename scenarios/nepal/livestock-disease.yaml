description: An example of a stressor. Most goats die in 2016, and households restock only when they can afford to
extends: nepal/baseline
shock: true
systems:
  add: [{use: "ecs_village.systems.nepal.adaptations.livestock_disease:LivestockDisease", after: LivestockSystem}]
parameters:
  disease: {date: 2016-07-01, kinds: [goats], mortality: 0.8}
  livestock.restocking: when_affordable
record: {every: month}
