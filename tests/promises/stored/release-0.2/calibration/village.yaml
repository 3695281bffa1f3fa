description: Three households for 400 days
extends: nepal/baseline
steps: 400
record: {every: year}
parameters: {population.households: 3}
