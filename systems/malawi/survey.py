"""Reading the user's own tables of households, people and plots (3.2). A missing value is None, and is drawn later."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import attrs

from ecs_village.components.livelihoods import LivelihoodKind
from ecs_village.components.people import SexKind
from ecs_village.files import Area, Column, Id, InputTable, Row, Sheet, in_order, raise_problems, read_table
from ecs_village.systems.people.columns import HOUSEHOLD, PERSON, RELATIVES, VILLAGE
from ecs_village.systems.people.membership import by_household, match_households
from ecs_village.systems.people.persons import Listed, Person
from ecs_village.systems.people.relations import Limits
from ecs_village.systems.people.roster import Roster

MOST_HOUSEHOLDS = 10**6


@attrs.frozen
class PersonRecord:
    """One person's age, sex and other values at the start of the run, read from a survey or drawn at random."""

    age: float
    """The person's age, in years."""
    sex: SexKind
    education: int | None = None
    health: float | None = None
    label: Id | None = None
    listed: Listed | None = None
    """The person's kin as the table gives them, or None if it says nothing of kin in their household."""


@attrs.frozen
class PlotRecord:
    """One plot's area and other values at the start of the run.

    `dimba` is true for a damp plot that can be cropped in the dry season.
    """

    hectares: float
    dimba: bool = False
    fertility: float | None = None
    label: Id | None = None


@attrs.frozen
class HouseholdRecord:
    """The values with which a household is created, such as its size, cash and animals.

    Any value that is None is drawn at random.
    """

    kind: LivelihoodKind | None
    size: int | None = None
    capital: float | None = None
    cattle: int | None = None
    poultry: int | None = None
    people: tuple[PersonRecord, ...] | None = None
    plots: tuple[PlotRecord, ...] | None = None
    label: Id | None = None


@attrs.frozen
class SurveyedVillage:
    """The households read from a survey, with notes for the user on how the tables were read."""

    households: tuple[HouseholdRecord, ...]
    notes: tuple[str, ...]


_KINDS = {kind.value: kind for kind in LivelihoodKind} | {
    "farmers": LivelihoodKind.FARMER,
    "agricultural labourer": LivelihoodKind.LABOURER,
    "laborer": LivelihoodKind.LABOURER,
    "non-agricultural worker": LivelihoodKind.NON_FARM,
}
_DIFFERENCES: dict[str, dict[str, Any]] = {
    "villager": {"aliases": ("person", "villager")},
    **{name: {"tentative": True} for name in (*RELATIVES, "birth_date")},
}
COLUMNS = {
    "households": (
        HOUSEHOLD,
        Column("type", _KINDS, required=True),
        Column("size", int, low=1, high=100, hint=r"\bmembe?rs\b|\bsize\b"),
        Column("capital", low=0, high=10**9, symbols=("$", "USD")),
        Column("cattle", int, low=0, high=10_000, hint=r"\b(cattle|cows)\b"),
        Column("poultry", int, low=0, high=10_000, hint=r"\b(poultry|chickens)\b"),
        VILLAGE,
    ),
    "people": (
        *(attrs.evolve(column, **_DIFFERENCES.get(column.name, {})) for column in PERSON),
        Column("education", int, low=0, high=2),
        Column("health", low=0, high=1),
    ),
    "plots": (
        HOUSEHOLD,
        Column("plot", Id, identifies=True),
        Column("area_ha", required=True, low=0.0001, high=1_000, area=Area.HECTARE, hint=r"\b(area|size|total plot)\b"),
        Column("kind", {"farm": "farm", "dimba": "dimba"}),
        Column("fertility", low=0, high=10),
        VILLAGE,
    ),
}


@lru_cache(maxsize=4)
def read_survey(
    households: InputTable | None, people: InputTable | None, plots: InputTable | None, start: dt.date
) -> SurveyedVillage:
    """Read and check the user's survey tables, and return the village. `households` or `people` must be given."""
    tables = zip(COLUMNS, (households, people, plots), strict=True)
    homes, listed, land = sheets = [read_table(table, what, COLUMNS[what]) if table else None for what, table in tables]
    match_households(homes, listed, land)
    for row in listed.rows if listed else ():
        row["birth_date"] = row["birth_date"] if row["age"] is None else None
    roster = Roster.read(listed, start) if listed else None
    fields = _plots_by_household(land) if land else {}
    if homes and listed:
        _check_sizes(homes, listed)
    raise_problems(*sheets)
    members = _members(roster) if roster else {}
    raise_problems(listed)
    main = homes or listed
    assert main is not None
    rows = [first for key, (first, *_) in by_household(main).items() if roster is None or key in members]
    records = tuple(
        HouseholdRecord(
            kind=row.get("type"),
            **{name: row.get(name) for name in ("size", "capital", "cattle", "poultry")},
            people=members.get(row["household"].key),
            plots=None if land is None else tuple(map(_plot, fields.get(row["household"].key, ()))),
            label=row["household"],
        )
        for row in sorted(rows, key=lambda row: in_order(row["household"]))
    )
    return SurveyedVillage(records, tuple(_notes(main.name, homes, listed, land, records)))


def _members(roster: Roster) -> dict[str, tuple[PersonRecord, ...]]:
    """Return the starting values of each household's resident members, by the household's id in the survey.

    `roster` is the survey's table of people. Family ties that the table does not state are inferred first.
    """
    roster.infer(Limits())
    residents, members = set(roster.residents()), {}
    for key, home in roster.households().items():
        has_kin = any(one.is_telling or one.answered for one in home)
        if records := tuple(_person(one, has_kin=has_kin) for one in home if one in residents):
            members[key] = records
    return members


def _person(person: Person, *, has_kin: bool) -> PersonRecord:
    """Convert one person from the user's survey into a `PersonRecord`, the values with which the model creates them.

    The label is the person's id within their household. Their family ties are included only if `has_kin` is true.
    """
    row = person.row
    listed = Listed(row["villager"].key, person.ties()) if has_kin else None
    return PersonRecord(person.age, row["sex"], row["education"], row["health"], row["own_id"], listed)


def _plot(row: Row) -> PlotRecord:
    return PlotRecord(row["area_ha"], row["kind"] == "dimba", row["fertility"], row["plot"])


def _plots_by_household(land: Sheet) -> dict[str, list[Row]]:
    """Group the rows of the user's table of plots (`land`) by household, and sort each household's plots by id.

    An error is added to the table if one household has two plots with the same id. Different households may use the
    same ids.
    """
    found = by_household(land)
    for rows in found.values():
        rows.sort(key=lambda row: in_order(row["plot"]) if row["plot"] else [])
        seen: dict[str, Row] = {}
        for row in (row for row in rows if row["plot"]):
            if (first := seen.setdefault(row["plot"].key, row)) is not row:
                cause = f'"{row["plot"].text}" is repeated in its household: it is also on row {first.number}'
                land.refuse(row, "plot", cause)
    return found


def _check_sizes(homes: Sheet, people: Sheet) -> None:
    """Check each household's `size` against the table of people, and add an error to `homes` if they disagree.

    Surveys count members in different ways, so three sizes are accepted: the household's number of rows in `people`,
    the number of those who are residents, and its number of rows before any were left out by the user's `where` filter.
    A household with no size, or no rows in `people`, is not checked.
    """
    members, left_out = (
        by_household(people),
        Counter(row["household"] and row["household"].key for row in people.left_out),
    )
    for row in (row for row in homes.rows if row["household"]):
        rows = members.get(row["household"].key, ())
        sizes = len(rows), len(rows) + left_out[row["household"].key], sum(one["resident"] is not False for one in rows)
        if rows and row["size"] not in (None, *sizes):
            homes.refuse(row, "size", f"is {row['size']}, but {people.name} lists {len(rows)}")


def _notes(
    name: str, homes: Sheet | None, people: Sheet | None, land: Sheet | None, records: Sequence[HouseholdRecord]
) -> Iterator[str]:
    """Yield notes that tell the user which values the survey lacks, and what is done instead."""
    own = ("capital", "cattle", "poultry", *(("size",) if people is None else ()))
    for sheet, optional in ((homes, own), (people, ("education", "health")), (land, ("fertility",))):
        if sheet is not None:
            yield from sheet.notes
            yield from sheet.drawn(optional)
    if homes is None:
        yield f"{name}: with no table of households, each household's type, capital and animals are drawn at random."
    for sheet, what in ((people, "people"), (land, "plots")):
        if sheet is None:
            yield f"{name}: with no table of {what}, the {what} are drawn at random to suit each household's type."
    if land is not None and (landless := sum(not record.plots for record in records)):
        yield (
            f"{land.name}: {landless:,} of the {len(records):,} households have no plot in this table, and start "
            "landless."
        )
    if land is not None and (unsaid := land.blanks("kind")):
        yield (
            f"{land.name}: {unsaid:,} of its {len(land.rows):,} plots have no kind (farm or dimba), and are taken as "
            "farm plots."
        )
