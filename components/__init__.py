"""State, and nothing that steps it. A component that means the same in two models is one class."""

from ecs_village.components.farming import Animal, CropStrategy, Herd, Land, LandClaim, Plot, Polytunnel, SurveyedHerd
from ecs_village.components.households import FinanceController, Household, Label, Member, Remittance
from ecs_village.components.people import (
    Age,
    Background,
    Career,
    Education,
    Fertility,
    Kin,
    Lifespan,
    MaritalStatus,
    Marriage,
    Sex,
    SexKind,
    Stage,
)
from ecs_village.components.places import Address, Place, Surroundings
from ecs_village.components.village import Conditions, Shock, YieldHistory

__all__ = [
    "Address",
    "Age",
    "Animal",
    "Background",
    "Career",
    "Conditions",
    "CropStrategy",
    "Education",
    "Fertility",
    "FinanceController",
    "Herd",
    "Household",
    "Kin",
    "Label",
    "Land",
    "LandClaim",
    "Lifespan",
    "MaritalStatus",
    "Marriage",
    "Member",
    "Place",
    "Plot",
    "Polytunnel",
    "Remittance",
    "Sex",
    "SexKind",
    "Shock",
    "Stage",
    "Surroundings",
    "SurveyedHerd",
    "YieldHistory",
]
