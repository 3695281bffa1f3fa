"""General household demography: the pseudo-code of An, Zvoleff, Liu and Axinn (2014), with ChitwanABM's values."""

from ecs_village.systems.chans.births import BirthSystem
from ecs_village.systems.chans.deaths import DeathSystem
from ecs_village.systems.chans.hosting import Host
from ecs_village.systems.chans.households import EmptyHouseholdSystem, NewHouseholdSystem
from ecs_village.systems.chans.marriages import DivorceSystem, MarriageSystem
from ecs_village.systems.chans.migration import (
    HouseholdInMigrationSystem,
    HouseholdOutMigrationSystem,
    InMigrationSystem,
    OutMigrationSystem,
)
from ecs_village.systems.chans.observer import ChansObserver
from ecs_village.systems.chans.parameters import ChansParameters
from ecs_village.systems.chans.settlement import SettlementSystem
from ecs_village.systems.chans.setup import OpeningPopulation

__all__ = [
    "BirthSystem",
    "ChansObserver",
    "ChansParameters",
    "DeathSystem",
    "DivorceSystem",
    "EmptyHouseholdSystem",
    "Host",
    "HouseholdInMigrationSystem",
    "HouseholdOutMigrationSystem",
    "InMigrationSystem",
    "MarriageSystem",
    "NewHouseholdSystem",
    "OpeningPopulation",
    "OutMigrationSystem",
    "SettlementSystem",
]
