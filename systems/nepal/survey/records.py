"""A survey, once it has been read and checked. None is a value that it left out."""

import datetime as dt
from collections.abc import Mapping

import attrs

from ecs_village.components import Education, SexKind
from ecs_village.components.people import AnyStage
from ecs_village.files import Id
from ecs_village.systems.people.persons import Ties


@attrs.frozen
class VillagerRecord:
    key: str
    label: str
    sex: SexKind
    age: float | None
    birth_date: dt.date | None
    ties: Ties
    education: Education | None
    career: AnyStage | None
    resident: bool | None
    age_is_guessed: bool


@attrs.frozen
class HarvestRecord:
    crop: str
    land_ropani: float
    harvest_kg: float | None
    harvest_month: int | None
    sold_kg: float | None
    price: float | None
    """The price of a kg."""
    input_cost: float | None
    relative_yield: float | None
    """Its yield over that of all the survey's harvests of the crop."""


@attrs.frozen
class HouseholdRecord:
    key: str = ""
    label: str = ""
    villagers: tuple[VillagerRecord, ...] = ()
    land_ropani: float | None = None
    paddy_ropani: float | None = None
    cash: float | None = None
    debt: float | None = None
    polytunnels: int | None = None
    remittance: float | None = None
    animals: Mapping[str, int] = attrs.Factory(dict)
    members: int | None = None
    village: Id | None = None
    weight: float | None = None
    harvests: tuple[HarvestRecord, ...] = ()

    def gives(self, holding: str) -> bool:
        """Return whether the survey shows one of a household's holdings. Its harvests show its land and paddies."""
        return getattr(self, holding) is not None or (holding.endswith("_ropani") and bool(self.harvests))


@attrs.frozen
class SurveyedVillage:
    households: Mapping[str, HouseholdRecord]
    """By label, in the order of their ids, so that the order of a table's rows changes nothing."""
    unknown_relatives: tuple[str, ...]
    """Which of `RELATIVES` it names for nobody."""
    notes: tuple[str, ...]
    villages: tuple[Id, ...]
    """All the villages that the survey has."""
    land_table: str
    passed_over: Mapping[str, tuple[int, int]]
    """By table: how many of its columns are ignored, and how many of its rows are left out."""
    village_codes: Mapping[str, str]
    """The name for each number, in a file with value labels."""
    unplaced: int = 0
    """The households that had no village, when one was picked."""
