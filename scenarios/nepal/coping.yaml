description: A study, for `sweep` and `impact`. A drought or the earthquake, with no help, a transfer, insurance or microcredit
extends: nepal/baseline

record: {every: month}
replicates: 40

arms:
  usual: {}
  drought: nepal/drought
  drought_transfer:
    extends: nepal/drought
    systems:
      add: [{use: "ecs_village.systems.nepal.adaptations.cash_transfer:CashTransfer", after: IncomeSystem}]
  drought_insurance: [nepal/drought, nepal/insurance]
  drought_microcredit:
    extends: nepal/drought
    systems:
      replace: {FinanceSystem: "ecs_village.systems.nepal.adaptations.microcredit:Microcredit"}
  earthquake: nepal/earthquake
  earthquake_transfer: nepal/cash-transfer
  earthquake_insurance: [nepal/earthquake, nepal/insurance]
  earthquake_microcredit: nepal/microcredit
