description: An example of a stressor without code. Half the harvest fails in 2018, and grain then costs half as much again
extends: nepal/baseline
shock: true
# The sizes and dates are invented. A crop is bought and sold at the same price, so households with grain to sell gain
# when its price rises.
changes:
  - {from: 2018-06-01, until: 2019-05-31, set: {crops.yield_multiplier: 0.5}}
  - from: 2018-10-01
    until: 2019-09-30
    set:
      crops.kinds: {maize: {price: 37.5}, millet: {price: 28.5}, wheat: {price: 33}, rice: {price: 30}}
record: {every: month}
