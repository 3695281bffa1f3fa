description: nepal/adaptive with the 25 sets of values for spending that fit the surveys, for `--over`
extends: nepal/adaptive
shock: false

replicates: 125

# The first value in every list makes up the first set, the second the next, and so on. These are the sets that
# `calibrate nepal/adaptive-calibration` accepts. The first is its central set, which is also the default.
uncertainty:
  spending.elasticity:
    [0.534, 0.59, 0.589, 0.54, 0.49, 0.581, 0.558, 0.536, 0.488, 0.58, 0.507, 0.552, 0.563, 0.594, 0.497, 0.6, 0.487,
     0.499, 0.473, 0.533, 0.545, 0.599, 0.599, 0.377, 0.566]
  spending.horizon:
    [0.219, 0.168, 0.336, 0.199, 0.38, 0.54, 0.199, 0.434, 0.183, 0.185, 0.162, 0.231, 0.319, 0.504, 0.217, 0.298,
     0.262, 0.23, 0.191, 0.404, 0.167, 0.547, 0.372, 0.312, 0.326]
  spending.buffer:
    [0.168, 0.026, 0.097, 0.026, 0.17, 0.122, 0.432, 0.116, 0.44, 0.472, 0.234, 0.29, 0.284, 0.061, 0.232, 0.142,
     0.107, 0.064, 0.16, 0.174, 0.408, 0.004, 0.205, 0.007, 0.109]
  spending.extra_on_food:
    [0.4972, 0.5103, 0.4795, 0.5205, 0.5333, 0.444, 0.5387, 0.5102, 0.4495, 0.5735, 0.5732, 0.5557, 0.5063, 0.5447,
     0.4841, 0.569, 0.5625, 0.5249, 0.4677, 0.5294, 0.54, 0.4839, 0.5373, 0.5892, 0.4902]
  spending.least_other:
    [0.331, 0.541, 0.187, 0.473, 0.291, 0.13, 0.297, 0.306, 0.213, 0.25, 0.592, 0.417, 0.653, 0.278, 0.277, 0.518,
     0.167, 0.373, 0.769, 0.1, 0.311, 0.713, 0.7, 0.269, 0.4]
