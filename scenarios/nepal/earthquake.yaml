description: The baseline village, struck by the earthquake of 25 April 2015
extends: nepal/baseline
shock: true

parameters:
  earthquake: {enabled: true}
