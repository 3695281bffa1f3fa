description: Sixteen designs of drought relief, which differ in whom they pay, when, and how much
extends: malawi/drought
shock: false

steps: 120  # The run ends in May, so every drought's payments fall within it.
replicates: 16
record: {every: never}

# Every value here is assumed. A budget is for each time that relief is triggered, and includes the overhead.
#
# Early relief is paid from August to October, on a forecast. Late relief is paid from January to March, once the rains
# are seen to have failed. The forecast's false alarms make up for its misses (0.143 x 0.7 + 0.857 x 0.05 = 0.143), so
# early and late relief have the same expected cost. If you change the drought's chance, they no longer do.
arms:
  none:
    description: Droughts, with no relief
  universal_early_small:
    description: A small budget for every household, paid early on a forecast
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
  universal_early_large:
    description: A large budget for every household, paid early on a forecast
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
  universal_late_small:
    description: A small budget for every household, paid after the rains fail
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
  universal_late_large:
    description: A large budget for every household, paid after the rains fail
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
  poorest_early_small:
    description: A small budget for the poorest third, paid early on a forecast
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
        who: {lowest: consumption, share: 0.33}
  poorest_early_large:
    description: A large budget for the poorest third, paid early on a forecast
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
        who: {lowest: consumption, share: 0.33}
  poorest_late_small:
    description: A small budget for the poorest third, paid after the rains fail
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
        who: {lowest: consumption, share: 0.33}
  poorest_late_large:
    description: A large budget for the poorest third, paid after the rains fail
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
        who: {lowest: consumption, share: 0.33}
  proxy_early_small:
    description: A small budget for the third who seem poorest by a checklist, paid early on a forecast
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
        who: {lowest: consumption, share: 0.33, proxy: [land, size, animals, livelihood, female_head]}
  proxy_early_large:
    description: A large budget for the third who seem poorest by a checklist, paid early on a forecast
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
        who: {lowest: consumption, share: 0.33, proxy: [land, size, animals, livelihood, female_head]}
  proxy_late_small:
    description: A small budget for the third who seem poorest by a checklist, paid after the rains fail
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
        who: {lowest: consumption, share: 0.33, proxy: [land, size, animals, livelihood, female_head]}
  proxy_late_large:
    description: A large budget for the third who seem poorest by a checklist, paid after the rains fail
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
        who: {lowest: consumption, share: 0.33, proxy: [land, size, animals, livelihood, female_head]}
  female_early_small:
    description: A small budget for households that women head, paid early on a forecast
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
        who: female_head
  female_early_large:
    description: A large budget for households that women head, paid early on a forecast
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: -3, for_months: 3, misses: 0.3, false_alarms: 0.05}
        who: female_head
  female_late_small:
    description: A small budget for households that women head, paid after the rains fail
    programmes:
      relief:
        budget: 1000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
        who: female_head
  female_late_large:
    description: A large budget for households that women head, paid after the rains fail
    programmes:
      relief:
        budget: 3000
        overhead: 0.1
        when: {hazard: drought, after_months: 2, for_months: 3}
        who: female_head
