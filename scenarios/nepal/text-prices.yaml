description: The baseline village, with the prices in the paper's text where those differ from its Tables 2 and 7
extends: nepal/baseline
shock: false

# S10's NPR 300 for cattle is taken as a slip: P4, P5 and both tables give 3,000.
parameters:
  expenses:
    festival: 320                     # P1
  livestock:
    kinds:
      chickens: {slaughter_price: 1500}                                  # P2
      goats: {slaughter_price: 8800}                                     # P3
      buffalo: {slaughter_price: 19875, male_slaughter_price: 26500}     # P6
