description: Every price, wage and fee rises by an invented 6% a year, so savings and debts lose their worth
extends: nepal/baseline
shock: true
parameters:
  prices.inflation: 0.06
record: {every: month}
