"""The Nepal Stressor Interaction Model (Roxburgh et al. 2021, MethodsX 8, 101276), built from its description.

Codes such as S11 are the paper's sections.
"""

from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.careers import CareerSystem
from ecs_village.systems.nepal.crops import CropSystem
from ecs_village.systems.nepal.demography import DemographySystem
from ecs_village.systems.nepal.earthquake import EarthquakeSystem
from ecs_village.systems.nepal.expenses import ExpenseSystem
from ecs_village.systems.nepal.finance import Coping, FinanceSystem
from ecs_village.systems.nepal.households import HouseholdSystem
from ecs_village.systems.nepal.income import IncomeSystem
from ecs_village.systems.nepal.livestock import LivestockSystem
from ecs_village.systems.nepal.observer import NepalObserver
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.polytunnels import PolytunnelSystem
from ecs_village.systems.nepal.setup import OpeningFinances, OpeningVillage

__all__ = [
    "CareerSystem",
    "Coping",
    "CropSystem",
    "DemographySystem",
    "EarthquakeSystem",
    "ExpenseSystem",
    "FinanceSystem",
    "HouseholdSystem",
    "IncomeSystem",
    "LivestockSystem",
    "NepalObserver",
    "NepalParameters",
    "NepalSimulation",
    "NepalView",
    "OpeningFinances",
    "OpeningVillage",
    "PolytunnelSystem",
]
