description: Six groups of assumed values, low and high, for `sensitivity`
extends: malawi/baseline

record: {every: never}
replicates: 20

# Each parameter is set a fifth below its default, and a fifth above it.
sensitivity:
  wages:
    work.ganyu_wage: [0.114, 0.171]
    work.non_farm_wage: [0.327, 0.491]
  grain_yield:
    farming.crops.grains.kg_per_ha: [880, 1320]
  grain_price:
    market.foods.grains.price: [0.16, 0.24]
  wood_renewal:
    commons.wood.renewal: [0.1, 0.15]
  water_renewal:
    commons.water.renewal: [800000, 1200000]
  type_thresholds:
    livelihoods.non_farm_threshold: [0.4, 0.6]
    livelihoods.ganyu_threshold: [0.623, 0.935]
