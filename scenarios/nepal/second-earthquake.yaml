description: The earthquake of 2015, and an invented one like it six years later
extends: nepal/earthquake
shock: true
parameters:
  earthquake.further_dates: [2021-04-25]
record: {every: month}
