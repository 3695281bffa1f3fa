description: An example of a shock to one person. Adults fall seriously ill, stop work for three months and pay a hospital
extends: nepal/baseline
shock: true
systems:
  add: [{use: "ecs_village.systems.nepal.adaptations.illness:SeriousIllness", before: FinanceSystem}]
parameters:
  illness: {chance: 0.002, days: 90, hospital_bill: 50000}
record: {every: month}
