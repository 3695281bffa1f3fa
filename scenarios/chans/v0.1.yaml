description: The first release's baseline, to rerun work that was done with it
extends: chans/baseline

parameters:
  demography.migration.out.regression.intercept: -4.903
