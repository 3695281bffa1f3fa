description: The same rules, run household by household as the pseudo-code's loop does
extends: chans/baseline
shock: false
parameters:
  demography.order: by_household
