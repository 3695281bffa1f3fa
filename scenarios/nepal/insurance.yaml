description: An example of a policy. Index insurance, which pays every farm when the village's maize yield is poor
extends: nepal/baseline
shock: true
systems:
  add: [{use: "ecs_village.systems.nepal.adaptations.insurance:IndexInsurance", after: CropSystem}]
parameters:
  insurance: {crop: maize, trigger: 0.75, cover: 10000, premium: 700}
record: {every: month}
