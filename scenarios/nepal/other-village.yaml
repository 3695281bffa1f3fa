description: An example of another place. Six invented households from survey tables, with their own crops, animals and year
extends: nepal/baseline
shock: false
# Every figure here and in the tables is invented.
start: 2021-04-14
steps: 3650
parameters:
  population.survey:
    households: other-village/households.csv
    villagers:
      file: other-village/villagers.csv
      columns: {villager: Person no., household: House no.}
  crops.yields: other-village/yields.csv
  crops.kinds:
    cauliflower: null
    ginger: {use: cash, ratio: 30, planting_day: 100, harvest_day: 340, seed_kg: 90, standard_yield: 550, price: 40}
  livestock:
    groups.pigs: {base: 0, per_adult: 0.3}
    kinds.pigs:
      group: pigs
      purchase_price: 4000
      purchase_age_days: 60
      slaughter_price: 16000
      female_life_days: 365
      male_life_days: 365
      feed_kg: {maize: 0.8}
  expenses.festival_days: [14, 45, 104, 135, 285, 286, 287, 288, 289, 305, 306, 307, 364]
  careers.junctures.go_abroad.chance: 0.5
record: {every: month}
