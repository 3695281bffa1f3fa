"""The records of a survey that has been read and checked. A value is None if the survey does not give it."""

import datetime as dt
from collections.abc import Mapping

import attrs

from ecs_village.components import Education, SexKind
from ecs_village.components.people import AnyStage
from ecs_village.files import Id
from ecs_village.systems.people.persons import Ties


@attrs.frozen
class VillagerRecord:
    """One surveyed person. `label` is their id for display, and `key` is the same id normalised for comparison."""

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
    """One surveyed harvest of one crop by one household."""

    crop: str
    land_ropani: float
    harvest_kg: float | None
    harvest_month: int | None
    sold_kg: float | None
    price: float | None
    """The price of a kg."""
    input_cost: float | None
    relative_yield: float | None
    """This harvest's yield divided by the crop's yield in the whole survey."""


@attrs.frozen
class HouseholdRecord:
    """One surveyed household, with its members, holdings and harvests. `weight` is its sampling weight."""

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
        """Return whether the survey gives this household a value for `holding`, such as "cash" or "land_ropani".

        Its land and paddy land also count as given if it has surveyed harvests, since those have areas.
        """
        return getattr(self, holding) is not None or (holding.endswith("_ropani") and bool(self.harvests))


@attrs.frozen
class SurveyedVillage:
    """The households of a survey, or of a village that was picked or sampled from it, with notes on how it was read."""

    households: Mapping[str, HouseholdRecord]
    """The households by label. They are sorted by id, so that the order of a table's rows does not affect a run."""
    unknown_relatives: tuple[str, ...]
    """The kinds of relative (partner, mother, father) that the survey gives for nobody."""
    notes: tuple[str, ...]
    villages: tuple[Id, ...]
    """All the villages that the survey has."""
    land_table: str
    """The name of the table that gives the land, for messages."""
    passed_over: Mapping[str, tuple[int, int]]
    """The number of ignored columns and the number of rows left out, for each table by name."""
    village_codes: Mapping[str, str]
    """The village's name for each numeric code, from the value labels of a Stata or SPSS file."""
    unplaced: int = 0
    """The number of households that were excluded when one village was picked, because they have no village."""
