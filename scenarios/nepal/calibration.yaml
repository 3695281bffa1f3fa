description: How the assumed values were fitted to the paper, for `calibrate`. It takes an hour and a half on two cores
extends: nepal/sensitivity

model:
  setup:
    - ecs_village.systems.nepal:OpeningVillage
    - ecs_village.systems.nepal:OpeningFinances
    - ecs_village.systems.nepal.setup.census:OpeningCensus

replicates: 3

calibration:
  waves: 4
  samples: 90
  cutoff: 2

  # We fit only values that the paper does not state. "The census" is Dolakha district's, of 2011.
  fit:
    # The 14 households always include all seven types, so each group below raises one type's weight as it lowers
    # another's.
    young_couples:
      population.families.types.with_daughter_in_law.weight: [1, 3]
      population.families.types.with_grandparents.weight: [3, 1]
    joint_families:
      population.families.types.complex.weight: [1, 2]
      population.families.types.nuclear.weight: [4, 3]
    # The census has 0.7 men for each woman from 20 to 39, 0.85 from 45 to 49, and as many from 55.
    careers.junctures.go_abroad.chance: [0.15, 0.4]
    careers.junctures.come_home.age: [40, 55]
    # This ranges from no chance to the chance that the paper's Table 2 gives a graduate.
    careers.junctures.other_salaried_job.chance: [0, 0.25]
    # This ranges from the age after about 25 years' service to the age of 60.
    careers.junctures.pension.age: [45, 60]
    # None of our sources says who labours, so these ranges are wide.
    men_labour:
      careers.junctures.boys_labour.chance: [0.5, 1]
      careers.junctures.men_labour.chance: [0.3, 0.9]
    careers.junctures.women_labour.chance: [0.1, 0.8]
    careers.junctures.stop_labouring.age: [55, 70]
    # The district has about 8 fowl, 3 goats and 3 bovines a household. To match the effects of prices in the paper's
    # Table 8, the village needs far more goats, and must grow cash crops on land that would otherwise grow feed.
    # These ranges follow the paper, and not the district.
    livestock.groups.poultry.base: [0, 3]
    livestock.groups.poultry.per_adult: [0, 0.8]
    livestock.groups.goats.base: [3, 9]
    livestock.groups.goats.per_adult: [0.3, 1.5]
    livestock.groups.bovines.base: [-2.8, 0]
    livestock.groups.bovines.per_adult: [0.6, 1]
    finance.forecast_labour_share: [0, 1]
    # Each list is one possible village's opening savings and debts, with a value for each household. They range from
    # the size of a wedding gift or two to the price of a new house.
    population.opening.net_finances:
      - [-80000, -60000, -40000, -20000, -10000, 10000, 20000, 30000, 40000, 50000, 60000, 80000, 100000, 200000]
      - [-70000, -50000, -35000, -20000, -10000, -5000, 20000, 60000, 100000, 150000, 200000, 280000, 360000, 450000]
      - [-60000, -40000, -30000, -20000, -15000, -10000, -5000, 50000, 150000, 250000, 350000, 450000, 600000, 750000]

  targets:
    # We inferred these two levels from Table 8. Its percentages are ratios of whole-number totals over 200 runs, and
    # few totals fit them all.
    households: {value: 12.95, within: 0.4}
    households_ever_in_debt: {value: 8.03, within: 0.8}
    # The paper regresses land on adults (I7). The ratio of its two standard errors is the root mean square of the
    # adults in a household, so the sum of their squares is 14 x (1.6715 / 0.4728)^2.
    opening_adults_squared: {value: 175, within: 12}

    # These are the significant cells in the first half of Table 8, except those of the Gini index.
    slaughter_low_days: {arm: animal_slaughter_price low, statistic: debt_days, percent: true, value: 12.02, factor: 1.5}
    slaughter_high_days: {arm: animal_slaughter_price high, statistic: debt_days, percent: true, value: -11.53, factor: 1.5}
    slaughter_high_cash: {arm: animal_slaughter_price high, statistic: household_cash, percent: true, value: 5.79, factor: 1.5}
    slaughter_low_loans: {arm: animal_slaughter_price low, statistic: household_loans, percent: true, value: 24.68, factor: 1.5}
    slaughter_high_loans: {arm: animal_slaughter_price high, statistic: household_loans, percent: true, value: -21.21, factor: 1.5}
    crops_low_days: {arm: cash_crop_price low, statistic: debt_days, percent: true, value: 10.21, factor: 1.5}
    crops_high_days: {arm: cash_crop_price high, statistic: debt_days, percent: true, value: -10.53, factor: 1.5}
    crops_low_cash: {arm: cash_crop_price low, statistic: household_cash, percent: true, value: -5.88, factor: 1.5}
    crops_high_cash: {arm: cash_crop_price high, statistic: household_cash, percent: true, value: 5.11, factor: 1.5}
    crops_low_loans: {arm: cash_crop_price low, statistic: household_loans, percent: true, value: 19.72, factor: 1.5}

    # These twelve other cells of Table 8 must be met within the standard error that its p-values imply. We allow two
    # standard errors for the households ever in debt, because a debt at the start is enough to count a household.
    slaughter_low_ever: {arm: animal_slaughter_price low, statistic: households_ever_in_debt, percent: true, value: 3.43, within: 3.8}
    slaughter_high_ever: {arm: animal_slaughter_price high, statistic: households_ever_in_debt, percent: true, value: -2.55, within: 3.8}
    slaughter_low_cash: {arm: animal_slaughter_price low, statistic: household_cash, percent: true, value: -4.87, within: 2.5}
    crops_low_ever: {arm: cash_crop_price low, statistic: households_ever_in_debt, percent: true, value: 1.37, within: 3.8}
    crops_high_ever: {arm: cash_crop_price high, statistic: households_ever_in_debt, percent: true, value: -1.5, within: 3.8}
    crops_high_loans: {arm: cash_crop_price high, statistic: household_loans, percent: true, value: -13.3, within: 8.5}
    purchase_low_days: {arm: animal_purchase_price low, statistic: debt_days, percent: true, value: 3.7, within: 4.3}
    purchase_low_cash: {arm: animal_purchase_price low, statistic: household_cash, percent: true, value: -1.79, within: 2.5}
    purchase_low_loans: {arm: animal_purchase_price low, statistic: household_loans, percent: true, value: 5.57, within: 8.5}
    careers_high_days: {arm: career_advancement high, statistic: debt_days, percent: true, value: 0.04, within: 4.3}
    careers_high_cash: {arm: career_advancement high, statistic: household_cash, percent: true, value: 1.86, within: 2.5}
    careers_high_loans: {arm: career_advancement high, statistic: household_loans, percent: true, value: -2.06, within: 8.5}

    # These targets follow the ranking in the paper's section 5. Day-to-day expenses have about twice the effect of
    # slaughter prices, of cash-crop prices and of event costs.
    daily_days: {arm: day_to_day_expenses low, statistic: debt_days, percent: true, value: -22, factor: 1.5}
    daily_cash: {arm: day_to_day_expenses low, statistic: household_cash, percent: true, value: 11, factor: 1.5}
    events_days: {arm: event_costs low, statistic: debt_days, percent: true, value: -11, factor: 2}
    events_cash: {arm: event_costs low, statistic: household_cash, percent: true, value: 5.5, factor: 2}
    # Labouring has less effect than day-to-day expenses.
    labouring_second_days: {arm: labouring high, against: day_to_day_expenses low, statistic: debt_days, percent: true, at_least: 0}
    labouring_second_cash: {arm: labouring high, against: day_to_day_expenses low, statistic: household_cash, percent: true, at_most: 0}
    # The effects of labouring and cottage industry are significant, and those of the salaries are not. To be
    # significant, an effect must be 8.4% of the days in debt, or 4.9% of cash.
    labouring_days: {arm: labouring high, statistic: debt_days, percent: true, at_most: -8.4}
    cottage_cash: {arm: cottage_industry high, statistic: household_cash, percent: true, at_least: 4.9}
    salaries_cash: {arm: salary_in_nepal high, statistic: household_cash, percent: true, at_most: 4.9}
    abroad_cash: {arm: salary_abroad high, statistic: household_cash, percent: true, at_most: 4.9}
