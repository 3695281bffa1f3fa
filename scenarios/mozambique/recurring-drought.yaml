description: Droughts in the Manica village that come one year in seven, grow more frequent, and move prices and work
extends: mozambique/baseline
shock: true
hazards:
  drought:
    chance: {2017: 0.14, 2031: 0.25}  # assumed
    month: 3  # when the first maize would be eaten green
    months: 12  # until the next green harvest
    severity: [0.5, 1.5]  # assumed
    scale:
      crops.yield_multiplier: 0.5  # assumed
      # The worst drought doubles the price. In June 2016 maize was 125% above its five-year average, partly because the
      # metical had fallen (FEWS NET, Mozambique Food Security Outlook, June 2016; FAO GIEWS, November 2016).
      crops.kinds.maize.price: 1.6
      income.labour_probability: 0.7  # assumed; FEWS NET reports less farm work in 2016, but gives no figure
