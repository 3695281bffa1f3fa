extends: village.yaml
steps: 30
replicates: 2
calibration:
  waves: 1
  samples: 8
  fit: {income.labour_wage: [200, 800]}
  targets: {ledger.wage: {value: 12000, within: 30%}}
