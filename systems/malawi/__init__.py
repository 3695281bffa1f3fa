"""The Malawi community food security model (Dobbie et al. 2018, JASSS 21(1) 9), built from its ODD protocol.

Numbers such as 3.1.7 are the protocol's sections.
"""

from ecs_village.systems.malawi.access import AccessSystem
from ecs_village.systems.malawi.activities import ActivitiesSystem
from ecs_village.systems.malawi.calories import CalorieNeeds, daily_kcal
from ecs_village.systems.malawi.commons import CommonsSystem
from ecs_village.systems.malawi.coping import CopingSystem
from ecs_village.systems.malawi.drivers import SeasonSystem
from ecs_village.systems.malawi.enrolment import enrol_household, enrol_person, release_household
from ecs_village.systems.malawi.fieldwork import FieldworkSystem
from ecs_village.systems.malawi.growth import GrowthSystem
from ecs_village.systems.malawi.harvest import HarvestSystem
from ecs_village.systems.malawi.indicators import IndicatorSystem
from ecs_village.systems.malawi.labour import LabourSystem
from ecs_village.systems.malawi.land import LandSystem
from ecs_village.systems.malawi.livelihoods import LivelihoodSystem
from ecs_village.systems.malawi.meals import MealSystem
from ecs_village.systems.malawi.needs import NeedsSystem
from ecs_village.systems.malawi.observer import MalawiObserver
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.security import FoodSecuritySystem
from ecs_village.systems.malawi.setup import MalawiVillage

__all__ = [
    "AccessSystem",
    "ActivitiesSystem",
    "CalorieNeeds",
    "CommonsSystem",
    "CopingSystem",
    "FieldworkSystem",
    "FoodSecuritySystem",
    "GrowthSystem",
    "HarvestSystem",
    "IndicatorSystem",
    "LabourSystem",
    "LandSystem",
    "LivelihoodSystem",
    "MalawiObserver",
    "MalawiParameters",
    "MalawiVillage",
    "MealSystem",
    "NeedsSystem",
    "SeasonSystem",
    "daily_kcal",
    "enrol_household",
    "enrol_person",
    "release_household",
]
