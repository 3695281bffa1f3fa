description: The first release's baseline, to rerun work that was done with it
extends: malawi/baseline
shock: false

parameters:
  work: {ganyu_per_ha: null, ganyu_wage: 0.25, non_farm_wage: 0.35, luck: 0.4}
  livelihoods: {ganyu_threshold: 0.5, counts_seeking: false, margin: 0.1, lasting: 1}
  food_security.worst_cv: [1, 0.5, 0.5]
  rainfall.calendar: null
