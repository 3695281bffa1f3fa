description: The first release's baseline, to rerun work that was done with it
extends: chans/baseline
shock: false

parameters:
  demography.migration.out.regression.intercept: -4.903
