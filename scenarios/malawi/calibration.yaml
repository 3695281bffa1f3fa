description: The fit of seven assumed values to the paper's three findings, for `calibrate`
extends: malawi/baseline

model: {observer: "ecs_village.systems.malawi.findings:FindingsObserver"}
systems:
  add:
    - {use: "ecs_village.systems.malawi.findings:LivingsSystem", after: LivelihoodSystem}
record: {every: never}
seed: 1001
replicates: 2

arms:
  usual: {}
  calm: {parameters: {growth.rate: 0}}
  stressed: {parameters: {rainfall.cv: 0.3}}

calibration:
  waves: 3
  samples: 40
  fit:
    work.ganyu_per_ha: [35, 80]  # the opening village seeks about 100
    work.ganyu_wage: [0.1, 0.25]  # 0.8 to 2 USD for eight hours
    work.luck: [0.1, 0.4]
    livelihoods.ganyu_threshold: [0.55, 0.8]
    livelihoods.margin: [0.1, 0.25]
    food_security.worst_cv: [[0.4, 1, 1], [0.5, 1, 1], [0.7, 1, 1], [1, 0.5, 0.5]]
    livelihoods.lasting: [2, 3]
  # The abstract gives directions only, so every size here is our own reading.
  targets:
    kept_type_percent_gap: {at_least: 1}  # finding 1
    stepped_up_percent_gap: {at_least: 2}  # finding 2
    rose_percent_gap: {at_least: 0}
    utilisation_fall: {statistic: utilisation, arm: stressed, against: calm, at_most: -5}  # finding 3
    stability_fall: {statistic: stability, arm: stressed, against: calm, at_most: -3}
    income_gap: {at_least: 5}  # 3.1.9 ranks labourers lowest
    own_income_gap: {at_least: 10}  # and so must one household, as it changes type
    daily_kcal_gap: {at_least: 20}
    farmer_stepped_up_percent: {at_most: 20}  # so that luck alone seldom counts
    daily_kcal: {at_least: 1700}
