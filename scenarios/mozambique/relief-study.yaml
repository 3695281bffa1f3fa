description: A study of sixteen designs for drought relief in the Manica village, by whom they pay, when and how much
extends: mozambique/recurring-drought
shock: false
# Find the best with: ecs-village best mozambique/relief-study --maximise food_met --budget 60000
steps: 2555
replicates: 20
record: {every: never}
parameters:
  population.households: 24

# The larger budget is about what it costs to pay a third of the households MZN 2,500 for three months, as the Ministry
# of Gender, Children and Social Action's programme PASD-PE does in a drought. All else is assumed.
programmes:
  relief: {budget: 60000, overhead: 0.1, when: {hazard: drought, for_months: 3}}
vary:
  programmes.relief.budget: [24000, 60000]

# Early payments start in February, on a forecast. Late ones start in October, when the lean season does.
arms:
  none:
    description: Droughts, with no relief
    programmes: {relief: null}
  everyone_early:
    description: Relief for every household, paid early on a forecast
    programmes:
      relief.when: {after_months: -1, misses: 0.25, false_alarms: 0.1}
  poorest_early:
    description: Relief for the poorest third, paid early on a forecast
    programmes:
      relief.when: {after_months: -1, misses: 0.25, false_alarms: 0.1}
      relief.who: {lowest: consumption, share: 0.33}
  proxy_early:
    description: Relief for the third who seem poorest by a checklist, paid early on a forecast
    programmes:
      relief.when: {after_months: -1, misses: 0.25, false_alarms: 0.1}
      relief.who: {lowest: consumption, share: 0.33, proxy: [land, members, adults, cattle, female_head]}
  female_headed_early:
    description: Relief for households that women head, paid early on a forecast
    programmes:
      relief.when: {after_months: -1, misses: 0.25, false_alarms: 0.1}
      relief.who: female_head
  everyone_late:
    description: Relief for every household, paid in the lean season
    programmes:
      relief.when: {after_months: 7}
  poorest_late:
    description: Relief for the poorest third, paid in the lean season
    programmes:
      relief.when: {after_months: 7}
      relief.who: {lowest: consumption, share: 0.33}
  proxy_late:
    description: Relief for the third who seem poorest by a checklist, paid in the lean season
    programmes:
      relief.when: {after_months: 7}
      relief.who: {lowest: consumption, share: 0.33, proxy: [land, members, adults, cattle, female_head]}
  female_headed_late:
    description: Relief for households that women head, paid in the lean season
    programmes:
      relief.when: {after_months: 7}
      relief.who: female_head
