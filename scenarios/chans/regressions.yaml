description: ChitwanABM's regressions in place of the histograms, so that surroundings affect marriage, births and moves
extends: chans/baseline
shock: false
parameters:
  demography:
    marriage.chance.method: regression
    births.first.model: regression
    migration.out.method: regression
    education.newborns: regression
