description: Three villages in Manica, Mozambique, from the five tables of the SAFI survey of 2016-17
extends: nepal/adaptive
shock: false
start: 2017-01-01
currency: MZN
land_unit: hectare
parameters:  # A value is assumed unless its line says otherwise.
  population.survey:
    households: {file: safi_households.csv, columns: {household: _index, remittance: B11_remittance_money},
      codes: {remittance: {"yes": 500, "no": 0}}}
    villagers:
      file: safi_members.csv
      columns: {household: _parent_index, villager: B_memb_no, sex: B02_memb_gender, age: B05_memb_age,
        relation: B03_relationship_du, marital_status: B04_memb_marital_status}
      codes: {relation: {other: other_relative}, marital_status: {unmarried: married, widow/er: widowed}}
    plots: {file: safi_plots.csv, columns: {household: _parent_index, land_ropani: D02_total_plot}, units: {land_ropani: ha}}
    animals: {file: safi_livestock.csv, columns: {household: _parent_index, kind: F_curr_liv, number: F11_no_owned},
      codes: {kind: {sheep: goats, pigs: goats, donkeys: cattle}}}
    crops:
      file: safi_crops.csv
      columns: {household: _parent_index, crop: D_curr_crop, land_ropani: D08_land_planted, harvest_month: D06_mnth_harvest,
        harvest_kg: D12_harvst_amount, sold_kg: D24_amnt_sold, price: D25_price,
        input_cost: [D14_cost_fert, D17_cost_seed, D18_cost_pestcd, D21_cost_labour]}
      units: {land_ropani: ha, harvest_kg: {column: D11_harvst_unit}, price: {column: D11_harvst_unit}}
      codes: {D11_harvst_unit: {bags: 50 kg, tins: 18 kg, crates: 25 kg, other: 1.5 kg}, crop: {amendoim: peanut}}
      blank: {sold_kg: 0, input_cost: 0}
    growing_days: {maize: 180, sorghum: 180}
    price_levels: {maize: 0.825}  # since most maize is sold in the cheap months after the harvest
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
  livestock.groups: {poultry: {base: 2, per_adult: 0.3}, goats: {base: 2, per_adult: 0.3},
    bovines: {base: 3, per_adult: 0.5, land_steps_ropani: [], one_female: false}}
  livestock.restocking: when_in_funds
  livestock.kinds:
    chickens: {purchase_price: 50, slaughter_price: 150, feed_kg: {maize: 0.01, millet: null, wheat: null}}
    goats: {purchase_price: 600, slaughter_price: 1000, birth_ages_days: [500], feed_kg: {maize: null, millet: null}}
    cattle: {purchase_price: 6000, milk: null, feed_kg: {maize: null, millet: null}}
    buffalo: {share: 0, feed_kg: {maize: null, millet: null}}
  credit.income_years: 0.05
  distress_sales.least_ropani: 500 ha  # so that no land is sold or mortgaged, as the state owns it
  coping: {order: [savings, harvest_early, more_work, eat_less, borrow, sell_animals, migrate, leave_school], early_loss: 0.1}
