"""The bundled models' systems, in a folder for each model. The Nepal model's can also be imported from here."""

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
