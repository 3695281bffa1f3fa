"""The user's own tables of households, people and plots (3.2). What they leave out is None, and is drawn."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import attrs

from ecs_village.components.livelihoods import LivelihoodKind
from ecs_village.components.people import SexKind
from ecs_village.systems.people.roster import OLDEST_YEARS, SEXES, by_household, check_membership
from ecs_village.tables.cells import Id, in_order
from ecs_village.tables.reading import Column, Row, Sheet, raise_problems, read_table
from ecs_village.tables.sources import InputTable

MOST_HOUSEHOLDS = 10**6


@attrs.frozen
class PersonRecord:
    age: float
    """In years."""
    sex: SexKind
    education: int | None = None
    health: float | None = None
    label: Id | None = None


@attrs.frozen
class PlotRecord:
    hectares: float
    dimba: bool = False
    fertility: float | None = None
    label: Id | None = None


@attrs.frozen
class HouseholdRecord:
    kind: LivelihoodKind
    size: int | None = None
    capital: float | None = None
    cattle: int | None = None
    poultry: int | None = None
    people: tuple[PersonRecord, ...] | None = None
    plots: tuple[PlotRecord, ...] | None = None
    label: Id | None = None


@attrs.frozen
class SurveyedVillage:
    households: tuple[HouseholdRecord, ...]
    notes: tuple[str, ...]


_KINDS = {kind.value: kind for kind in LivelihoodKind} | {
    "farmers": LivelihoodKind.FARMER,
    "agricultural labourer": LivelihoodKind.LABOURER,
    "laborer": LivelihoodKind.LABOURER,
    "non-agricultural worker": LivelihoodKind.NON_FARM,
}
_HOUSEHOLDS = (
    Column("household", Id, required=True, unique=True),
    Column("type", _KINDS, required=True),
    Column("size", int, low=1, high=100),
    Column("capital", low=0, high=10**9, symbols=("$", "USD")),
    Column("cattle", int, low=0, high=10_000),
    Column("poultry", int, low=0, high=10_000),
)
_PEOPLE = (
    Column("person", Id, required=True),
    Column("household", Id, required=True),
    Column("sex", SEXES, required=True),
    Column("age", required=True, low=0, high=OLDEST_YEARS),
    Column("education", int, low=0, high=2),
    Column("health", low=0, high=1),
)
_PLOTS = (
    Column("plot", Id, required=True),
    Column("household", Id, required=True),
    Column("area_ha", required=True, low=0.0001, high=1_000, symbols=("ha",)),
    Column("kind", {"farm": "farm", "dimba": "dimba"}),
    Column("fertility", low=0, high=10),
)


@lru_cache(maxsize=4)
def read_survey(households: InputTable, people: InputTable | None, plots: InputTable | None) -> SurveyedVillage:
    homes = read_table(households, "households", _HOUSEHOLDS)
    roster = None if people is None else read_table(people, "people", _PEOPLE)
    land = None if plots is None else read_table(plots, "plots", _PLOTS)
    members, fields = _by_household(roster, "person"), _by_household(land, "plot")
    if roster is not None:
        check_membership(homes, roster, MOST_HOUSEHOLDS)
        _check_sizes(homes, members, roster)
    if land is not None and homes.whole:
        _check_owners(homes, land)
    raise_problems(homes, roster, land)
    records = tuple(
        HouseholdRecord(
            kind=row["type"],
            **{name: row[name] for name in ("size", "capital", "cattle", "poultry")},
            people=None if roster is None else tuple(map(_person, members[row["household"].key])),
            plots=None if land is None else tuple(map(_plot, fields.get(row["household"].key, ()))),
            label=row["household"],
        )
        for row in sorted(homes.rows, key=lambda row: in_order(row["household"]))
    )
    return SurveyedVillage(records, tuple(_notes(homes, roster, land, landless=len(records) - len(fields))))


def _person(row: Row) -> PersonRecord:
    return PersonRecord(row["age"], row["sex"], row["education"], row["health"], row["person"])


def _plot(row: Row) -> PlotRecord:
    return PlotRecord(row["area_ha"], row["kind"] == "dimba", row["fertility"], row["plot"])


def _by_household(sheet: Sheet | None, what: str) -> dict[str, list[Row]]:
    """In the order of their ids, which need only differ within a household."""
    if sheet is None:
        return {}
    found = by_household(sheet)
    for rows in found.values():
        rows.sort(key=lambda row: in_order(row[what]) if row[what] else [])
        seen: dict[str, Row] = {}
        for row in (row for row in rows if row[what]):
            if (first := seen.setdefault(row[what].key, row)) is not row:
                cause = f'"{row[what].text}" is repeated in its household: it is also on row {first.number}'
                sheet.refuse(row, what, cause)
    return found


def _check_sizes(homes: Sheet, members: Mapping[str, list[Row]], roster: Sheet) -> None:
    for row in (row for row in homes.rows if row["household"]):
        if (size := len(members.get(row["household"].key, ()))) and row["size"] not in (None, size):
            homes.refuse(row, "size", f"is {row['size']}, but {roster.name} lists {size}")


def _check_owners(homes: Sheet, land: Sheet) -> None:
    known = by_household(homes)
    for row in (row for row in land.rows if row["household"] and row["household"].key not in known):
        land.refuse(row, "household", f'there is no household "{row["household"].text}" in {homes.name}')


def _notes(homes: Sheet, roster: Sheet | None, land: Sheet | None, landless: int) -> Iterator[str]:
    own = ("capital", "cattle", "poultry", *(("size",) if roster is None else ()))
    for sheet, optional in ((homes, own), (roster, ("education", "health")), (land, ("fertility",))):
        if sheet is not None:
            yield from sheet.notes
            yield from sheet.drawn(optional)
    for sheet, what in ((roster, "people"), (land, "plots")):
        if sheet is None:
            yield f"{homes.name}: with no table of {what}, they are drawn for each household's type."
    if land is not None and landless:
        yield f"{land.name}: {landless:,} of the {len(homes.rows):,} households have no plot in it, and start landless."
    if land is not None and (unsaid := land.blanks("kind")):
        yield f"{land.name}: {unsaid:,} of its {len(land.rows):,} plots have no kind, and are taken as farm plots."
