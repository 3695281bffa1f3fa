description: Droughts one year in seven, which cut the rain, raise the price of grain and make casual work scarce
extends: malawi/baseline
shock: true

hazards:
  drought:
    chance: 0.143  # assumed
    month: 11  # when the rains should begin
    months: 12  # assumed: markets recover six months after the failed harvest
    severity: [0.5, 1.5]  # assumed
    scale:
      # This takes 32% off the model's yield of grain without inputs. Malawi's rainfed maize of 2016 was 32% below
      # its five-year average (FEWS NET, Malawi Food Security Outlook Update, April 2016).
      rainfall.multiplier: 0.7
      # Staples cost nearly 50% more than their five-year average after the dry spells of 2015 (FEWS NET, Malawi Food
      # Security Outlook Update, June 2015).
      market.foods.grains.multiplier: 1.5
      # Both sizes are assumed. Earnings from farm labour were below normal in the drought of 2016 (FEWS NET, Malawi
      # Food Security Outlook, February to September 2016).
      work.ganyu_availability: 0.75
      work.ganyu_wage: 0.9
