description: The baseline with the first release's assumed values, to rerun work that was done with them
extends: nepal/baseline
shock: false

# To run another scenario with the values of release 0.1, extend both, with this one first:
#   extends: [nepal/v0.1, nepal/earthquake]
parameters:
  population:
    families.types:
      nuclear: {weight: 5, ages: [29, 32, 34, 37, 41]}
      with_grandmother.weight: 2
      with_grandparents.weight: 1
      with_daughter_in_law.weight: 1
      complex.weight: 1
    opening:
      sons_keep: 0.3
      net_finances: [-100000, -60000, -40000, -20000, 0, 10000, 20000, 30000, 40000, 50000, 60000, 80000, 100000, 200000]
  careers.junctures:
    boys_labour.chance: 0.9
    men_labour.chance: 0.8
    women_labour.chance: 0.85
    other_salaried_job: {graduates: true, chance: 0.2}
    go_abroad.chance: 0.3
    come_home.age: 45
    pension.age: 58
    stop_labouring.age: 70
  finance.forecast_labour_share: 0.5
  livestock.surveyed_herds: reset
  livestock.groups:
    poultry: {base: 1, per_adult: 1}
    goats: {base: 3, per_adult: 1}
    bovines: {base: 0.9, per_adult: 0.8}
