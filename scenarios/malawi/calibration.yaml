description: The fit of eight assumed values to the paper's three findings, for `calibrate`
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
  waves: 2
  samples: 30
  # We narrowed these ranges by trial runs. Over wider ones, hardly any set of values meets every target.
  fit:
    work.ganyu_per_ha: [35, 55]  # at the start, the village seeks about 100 hours a month for each hectare
    work.ganyu_wage: [0.12, 0.17]  # 1 to 1.4 USD for eight hours
    work.non_farm_wage: [0.4, 0.55]
    work.luck: [0.25, 0.35]
    livelihoods.ganyu_threshold: [0.73, 0.78]  # if this is much higher, no farmer can become a labourer
    livelihoods.margin: [0.15, 0.2]
    food_security.worst_cv: [[0.4, 1, 1], [0.5, 1, 1], [0.7, 1, 1]]
    livelihoods.lasting: [2, 3]
  # The paper's abstract gives only the direction of its three findings, so we chose every size here.
  # A statistic that ends in `_gap` is how far labourers lie below the lower of the other two types.
  targets:
    kept_type_percent_gap: {at_least: 1}  # finding 1
    stepped_up_percent_gap: {at_least: 2}  # finding 2
    farmer_kept_type_percent: {at_most: 99.95}  # in the paper (3.1.9), some farmers fall to labouring
    utilisation_fall: {statistic: utilisation, arm: stressed, against: calm, at_most: -5}  # finding 3
    stability_fall: {statistic: stability, arm: stressed, against: calm, at_most: -3}
    income_gap: {at_least: 5}  # the paper (3.1.9) ranks labourers lowest
    own_income_gap: {at_least: 0}  # a household that has been both is no better off as a labourer than as a farmer
    daily_kcal_gap: {at_least: 20}
    farmer_stepped_up_percent: {at_most: 20}  # a lucky season alone should seldom count as stepping up
    daily_kcal: {arm: calm, at_least: 1750}
