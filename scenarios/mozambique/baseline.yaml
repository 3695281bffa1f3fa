description: A village like those of the SAFI survey in Manica, Mozambique
extends: nepal/adaptive
shock: false
# tools/fits/fit_manica.py writes this file from docs/manica.yaml and the survey (Woodhouse and others, CC BY 4.0).
start: 2017-01-01
currency: MZN
land_unit: hectare
parameters:  # A value is assumed unless its line, or the heading above it, says otherwise.
  population.households: 40
  population.survey.growing_days: {maize: 180, sorghum: 180}
  population.survey.price_levels: {maize: 0.825}
  polytunnels.crop: tunnel_tomatoes
  population.farms: {polytunnel_share: 0, paddy_fields: [0]}
  population.opening: {meat_portions: 0, net_finances: [0], covers_deficit: false}
  customs: {residence: patrilocal, marriage_payment: bridewealth, inheritance: sons, purse: pooled, orphans: fostered}
  mortality.life_expectancy: 59.3  # UN World Population Prospects 2024, for 2016
  fertility.total: 5.19  # the same
  households: {house_cost: 5000, house_buffer: 0, viable_farm_ropani: 0.5 ha}
  prices.exchange_rate: 0.3  # for every amount that this file does not set
  welfare.poverty_line: 12000  # between the national lines of about 30 a day in 2014-15 and 40 in 2019-20
  crops: {choice: surveyed, field_ropani: 0.25 ha, oxen_hire: 0}
  crops.workable_per_adult: 3.5 ha  # nine in ten of the surveyed households harvest no more
  crops.kinds.maize:  # the peak is half as much again as the trough, as in Malawi (Kaminski and others 2014)
    {early_days: 106, seasonal_prices: [1.2, 1.2, 1.1, 0.95, 0.8, 0.8, 0.85, 0.9, 0.95, 1, 1.1, 1.15]}
  food: {staples_kg: {maize: 0.4, millet: null, wheat: null, rice: null, potato: null}, eaten_away: 0, meat_portion: 25}
  expenses: {other_living: 1, school: 15, college: 150, festival: 30, festival_days: [1, 176, 359],
    wedding_gift: 10000, funeral: 3000, days_off: [saturday, sunday]}
  income.labour_wage: 100
  spending: {elasticity: 0.8, buffer: 0}
  income.labour_probability: 0.15  # this and the next two are fitted to the months in which households lacked food
  expenses.other_food: 1
  spending.horizon: 0.12
  careers.junctures: {college.chance: 0.2, salaried_job.chance: 0.1, other_salaried_job.chance: 0.03, go_abroad.chance: 0.02}
  livestock.restocking: when_in_funds
  livestock.kinds:
    chickens: {purchase_price: 50, slaughter_price: 150, feed_kg: {maize: 0.01, millet: null, wheat: null}}
    goats: {purchase_price: 600, slaughter_price: 1000, birth_ages_days: [500], feed_kg: {maize: null, millet: null}}
    cattle: {purchase_price: 6000, milk: null, feed_kg: {maize: null, millet: null}}
    buffalo: {share: 0, feed_kg: {maize: null, millet: null}}
  credit.income_years: 0.05
  distress_sales.least_ropani: 500 ha  # so that no land is sold or mortgaged, as the state owns it
  coping: {order: [savings, harvest_early, more_work, eat_less, borrow, sell_animals, migrate, leave_school], early_loss: 0.1}

  # The rest is fitted to the survey, given the assumed weights of its bags, tins and crates.
  population.families.widowed_share: 0.153
  population.families.sizes: {younger: {shares: [0.001, 0.006, 0.022, 0.052, 0.091, 0.128, 0.149, 0.149, 0.13, 0.101, 0.071,
          0.045]}, middle: null, older: null}
  population.families.types.nuclear.ages: [25.4, 29.2, 33.5, 36.0, 40.2, 42.3]
  population.families.types.nuclear.weight: 0.75
  population.families.types.with_daughter_in_law.weight: 0.25
  population.families.types: {lone: null, couple: null, with_grandmother: null, with_grandparents: null, complex: null}
  population.families.birth_intervals: [1.3, 1.9, 2.4, 2.9, 3.6, 5.4]
  population.families.first_birth_ages: [15.0, 16.2, 17.1, 18.1, 20.0, 22.6]
  marriage.wife_younger_by: [2.2, 4.6, 6.5, 7.8, 11.9, 20.0]
  population.farms.base_ropani: 2.06 ha
  population.farms.ropani_per_adult: 1.28 ha
  population.farms.least_ropani: 0.50 ha
  population.farms.noise_ropani: [0]
  population.farms.spread: 0.79
  population.farms.yield_spread: 0.49
  livestock.groups.poultry: {keepers: 0.25, base: 8.63, per_adult: 0.95}
  livestock.groups.goats: {keepers: 0.56, base: 3.19, per_adult: 0.68}
  livestock.groups.bovines: {keepers: 0.75, base: 4.95, per_adult: 0.39, land_steps_ropani: [], one_female: false}
  population.opening.remittance_share: 0.084
  income.remittance: 500.0
  crops.kinds:
    maize: {use: grain, land_share: 0.522, growers: 0.98, ratio: 63.4, standard_yield: 282 kg/ha, price: 22.1,
        kept_share: 0.88, fertiliser_cost: 169 per ha, seed_kg: 0, seed_cost: 0, planting_day: 351, harvest_day: 166,
        other_harvests: [[46, 0.09], [105, 0.09], [135, 0.4], [196, 0.15]]}
    cabbage: {use: cash, land_share: 0.01, growers: 0.06, ratio: 1.3, standard_yield: 987 kg/ha, price: 15.0,
        kept_share: 0.03, fertiliser_cost: 3280 per ha, seed_kg: 0, seed_cost: 0, planting_day: 291,
        harvest_day: 46, other_harvests: [[135, 0.5], [166, 0.85], [196, 0.25], [227, 0.4], [258, 0.75],
          [319, 0.25]]}
    tomatoes: {use: cash, land_share: 0.084, growers: 0.51, ratio: 10.2, standard_yield: 2161 kg/ha, price: 16.0,
        kept_share: 0.01, fertiliser_cost: 3795 per ha, seed_kg: 0, seed_cost: 0, planting_day: 107,
        harvest_day: 227, other_harvests: [[15, 0.23], [46, 0.43], [74, 0.61], [105, 0.31], [135, 0.24],
          [166, 0.47], [196, 0.33], [258, 0.58], [288, 0.12], [319, 0.51], [349, 0.16]]}
    sorghum: {use: cash, land_share: 0.047, growers: 0.11, ratio: 5.7, standard_yield: 126 kg/ha, price: 11.6,
        kept_share: 0.96, fertiliser_cost: 0 per ha, seed_kg: 0, seed_cost: 0, planting_day: 16, harvest_day: 196,
        other_harvests: [[166, 0.17], [227, 0.15]]}
    beans: {use: cash, land_share: 0.034, growers: 0.25, ratio: 4.1, standard_yield: 180 kg/ha, price: 40.0,
        kept_share: 0.35, fertiliser_cost: 1785 per ha, seed_kg: 0, seed_cost: 0, planting_day: 291,
        harvest_day: 46, other_harvests: [[74, 0.65], [105, 0.74], [135, 0.65], [166, 0.52], [227, 0.19],
          [258, 0.09], [288, 0.43], [319, 0.56]]}
    vegetable: {use: cash, land_share: 0.03, growers: 0.27, ratio: 3.6, standard_yield: 949 kg/ha, price: 16.0,
        kept_share: 0.1, fertiliser_cost: 2936 per ha, seed_kg: 0, seed_cost: 0, planting_day: 107, harvest_day: 227,
        other_harvests: [[15, 0.26], [46, 0.13], [74, 0.26], [105, 0.53], [135, 0.61], [166, 0.97], [
            196, 0.93], [258, 0.47], [288, 0.66], [319, 0.13]]}
    peanut: {use: cash, land_share: 0.014, growers: 0.06, ratio: 1.8, standard_yield: 385 kg/ha, price: 28.0,
        kept_share: 0.73, fertiliser_cost: 240 per ha, seed_kg: 0, seed_cost: 0, planting_day: 350, harvest_day: 105,
        other_harvests: [[15, 0.27], [74, 0.36], [196, 0.18], [227, 0.18]]}
    onion: {use: cash, land_share: 0.01, growers: 0.08, ratio: 1.2, standard_yield: 867 kg/ha, price: 19.0,
        kept_share: 0.0, fertiliser_cost: 3556 per ha, seed_kg: 0, seed_cost: 0, planting_day: 15, harvest_day: 135,
        other_harvests: [[105, 0.8], [166, 0.22], [196, 0.22], [227, 0.44], [258, 0.27], [319, 0.44]]}
    other: {use: cash, land_share: 0.008, growers: 0.09, ratio: 1.0, standard_yield: 446 kg/ha, price: 13.0,
        kept_share: 0.19, fertiliser_cost: 0 per ha, seed_kg: 0, seed_cost: 0, planting_day: 350, harvest_day: 105,
        other_harvests: [[74, 0.2], [135, 0.2], [166, 0.8], [196, 0.1], [258, 0.12]]}
    potato: null
    millet: null
    wheat: null
    rice: null
    cauliflower: null
