# Fitted by `calibrate` with seed 1, up to wave 1.
# 8 sets of values are accepted, of 8 that were run. The targets leave 100% of what the bounds allow.
extends: fit.yaml
calibration: {}
parameters:
  income.labour_wage: 494.0
replicates: 40
uncertainty:
  income.labour_wage: [543.0, 583.0, 260.0, 691.0, 297.0, 746.0, 494.0, 400.0]
fitted: true
