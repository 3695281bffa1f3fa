description: The paper's Table 7, for `sensitivity`. Eleven groups of parameters, low and high
extends: nepal/baseline

record: {every: never}
replicates: 200

# These are the values that Table 7 prints. For the salaried job, school and college, they do not match the percentage
# changes that the same table gives.
sensitivity:
  animal_purchase_price:
    livestock.kinds.chickens.purchase_price: [320, 480]
    livestock.kinds.goats.purchase_price: [4000, 6000]
    livestock.kinds.cattle.purchase_price: [2550, 3900]
    livestock.kinds.buffalo.purchase_price: [8500, 13000]
  animal_slaughter_price:
    livestock.kinds.chickens.slaughter_price: [960, 1440]
    livestock.kinds.goats.slaughter_price: [6080, 9120]
    livestock.kinds.buffalo.slaughter_price: [19600, 36400]
    livestock.kinds.buffalo.male_slaughter_price: [29400, 54600]
  career_advancement:
    careers.junctures.college.chance: [0.42, 0.57]
    careers.junctures.salaried_job.chance: [0.17, 0.32]
    careers.junctures.level_2.chance: [0.64, 0.86]
    careers.junctures.level_3.chance: [0.43, 0.58]
    careers.junctures.level_4.chance: [0.43, 0.58]
  cash_crop_price:
    crops.kinds.potato.price: [18, 26]
    crops.kinds.cabbage.price: [14, 22]
    crops.kinds.cauliflower.price: [20, 30]
  cottage_industry:
    livestock.kinds.cattle.milk.one_member: [115, 155]
    livestock.kinds.cattle.milk.two_members: [77, 104]
    livestock.kinds.buffalo.milk.one_member: [191, 259]
    livestock.kinds.buffalo.milk.two_members: [128, 173]
    polytunnels.harvest_income: [3312, 4968]
  day_to_day_expenses:
    expenses.other_living: [22, 32]
    expenses.other_food: [42, 62]
  educational_expenses:
    expenses.school: [200, 800]
    expenses.college: [400, 1600]
  event_costs:
    expenses.festival: [160, 240]
    expenses.wedding_gift: [80000, 120000]
    expenses.funeral: [160000, 240000]
  salary_abroad:
    income.salaries.abroad: [9000, 12000]
  salary_in_nepal:
    income.salaries.salaried_1: [10800, 13200]
    income.salaries.salaried_2: [13500, 16500]
    income.salaries.salaried_3: [18000, 22000]
    income.salaries.salaried_4: [22500, 27500]
  labouring:
    income.labour_wage: [450, 600]
    income.labour_probability: [0.15, 0.23]
