description: The baseline village, with the prices in the paper's text where those differ from its Tables 2 and 7
extends: nepal/baseline
shock: false

# These are the prices in the paper's text, whose sections are noted below. Section S10 gives NPR 300 for cattle. We
# take that for a misprint, because P4, P5 and both of the paper's tables give 3,000.
parameters:
  expenses:
    festival: 320                     # P1
  livestock:
    kinds:
      chickens: {slaughter_price: 1500}                                  # P2
      goats: {slaughter_price: 8800}                                     # P3
      buffalo: {slaughter_price: 19875, male_slaughter_price: 26500}     # P6
