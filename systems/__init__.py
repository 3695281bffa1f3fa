"""Behaviour, in a folder for each model. The Nepal village's systems are also named here."""

from ecs_village.systems.nepal import (
    CareerSystem,
    CropSystem,
    DemographySystem,
    EarthquakeSystem,
    ExpenseSystem,
    FinanceSystem,
    HouseholdSystem,
    IncomeSystem,
    LivestockSystem,
    PolytunnelSystem,
)

__all__ = [
    "CareerSystem",
    "CropSystem",
    "DemographySystem",
    "EarthquakeSystem",
    "ExpenseSystem",
    "FinanceSystem",
    "HouseholdSystem",
    "IncomeSystem",
    "LivestockSystem",
    "PolytunnelSystem",
]
