extends: midas/baseline
description: Paired runs of agents neutral and averse to risk, who choose between one job and four of the same total mean

# In the baseline every layer takes half an agent's time, so nobody can specialise. All of these values are assumed.
steps: 60
parameters:
  # A small map and quick learning, so that agents know both livelihoods where they are.
  agents: {count: 100, learn_count: 20}
  places.divisions: [[2, 0], [2, 0], [2, 0]]
  layers.place_spread: 0
  layers.access: {training: null, permit: null, licence: null}
  layers.kinds:
    layer_1: {time: 1, mean: 2000, peak: 0}
    layer_2: {time: 0.25, mean: 500, peak: 0}
    layer_3: {time: 0.25, mean: 500, peak: 0.25}
    layer_4: {time: 0.25, mean: 500, peak: 0.5}
    layer_5: {time: 0.25, mean: 500, peak: 0.75}
    layer_6: null
    layer_7: null
    layer_8: null
    layer_9: null

record: {every: year}
replicates: 10
vary:
  agents.risk_aversion: [0, 0.8]
