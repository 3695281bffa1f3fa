description: The second release's baseline, in which a dated change to the rainfall also alters the rain that has fallen
extends: malawi/baseline
shock: false

parameters:
  rainfall.calendar: null
