extends: midas/baseline
description: Paired runs of agents who are neutral to risk, and averse to it

record: {every: year}
replicates: 10
vary:
  agents.risk_aversion: [0, 0.8]
