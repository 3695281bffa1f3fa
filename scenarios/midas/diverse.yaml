description: Agents who differ in all 16 traits of the description's Table 1
extends: midas/baseline
shock: false

# The means are the baseline's. The last two standard deviations are from the authors' code for Bangladesh. The rest are
# assumed to be a quarter of the mean, or 1 for a small count. Each draw is kept within the trait's allowed range, so if
# a mean is near one end of that range, the agents' actual mean is further from that end.
parameters:
  agents.sd:
    income_share: 0.1
    share_cost_threshold: 0.075
    knowledge_share: 0.025
    interact_chance: 0.1
    choose_chance: 0.1
    learn_chance: 0.25
    learn_count: 1
    best_places: 1
    best_portfolios: 1
    random_places: 1
    random_portfolios: 1
    horizon: 4.5
    memory: 4.5
    discount_rate: 0.01
    risk_aversion: 0.2
  agents.preferences.income.sd: 0.2
