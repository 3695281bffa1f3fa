"""Reading the user's own tables of places, households and people (Create-environment, Create-agents)."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

import attrs

from ecs_village.files import Area, Column, Id, InputTable, Row, Sheet, in_order, raise_problems, read_table
from ecs_village.systems.people.columns import HOUSEHOLD, PERSON, VILLAGE
from ecs_village.systems.people.membership import match_households
from ecs_village.systems.people.persons import Person
from ecs_village.systems.people.relations import Limits
from ecs_village.systems.people.roster import Roster

_MOST_HOUSEHOLDS = 500_000
_EXTRA_PERSON_COLUMNS = (
    Column("ethnicity", str),
    Column("schooling_years", low=0, high=30),
    Column("birth_plan", int, low=0, high=30),
    Column("years_married", low=0, high=110),
)
_LIMITED = {
    "percent_farmed": Column("percent_farmed", low=0, high=100),
    "area_km2": Column("area_km2", low=0, area=Area.KM2),
}
COLUMNS = {"households": (HOUSEHOLD, Column("place", Id), VILLAGE), "villagers": (*PERSON, *_EXTRA_PERSON_COLUMNS)}


@attrs.frozen
class Tables:
    """The contents of the user's tables of places, households and people, sorted by id, with notes for the user."""

    places: list[Row]
    homes: Mapping[str, Row]
    people: list[Person]
    ethnicities: set[str]
    notes: list[str]


@lru_cache(maxsize=4)
def read_tables(
    villagers: InputTable | None,
    households: InputTable | None,
    environment: InputTable | None,
    surroundings: tuple[str, ...],
    start: dt.date,
) -> Tables:
    """Read and check the user's tables of people, households and places. Any of them may be None."""
    where = [Column("place", Id, required=True, unique=True), *(Column(axis, required=True) for axis in "xy")]
    around = (_LIMITED.get(name) or Column(name) for name in surroundings)
    places = read_table(environment, "places", [*where, *around]) if environment else None
    homes = read_table(households, "households", COLUMNS["households"], _MOST_HOUSEHOLDS) if households else None
    people = read_table(villagers, "villagers", COLUMNS["villagers"]) if villagers else None
    match_households(homes, people)
    roster = Roster.read(people, start) if people else None
    if roster:
        _check_families(roster)
    if homes:
        _check_addresses(homes, places)
    raise_problems(places, homes, people)
    if roster:
        roster.infer(Limits())
    residents = sorted(roster.residents() if roster else (), key=lambda person: in_order(person.row["villager"]))
    raise_problems(people)

    notes = [note for sheet in (places, homes, people) if sheet for note in sheet.notes]
    notes += places.drawn(surroundings) if places else []
    notes += homes.drawn(["place"]) if homes else []
    if people:
        notes += people.drawn(["ethnicity", "schooling_years"], "any birthday, wedding day or birth plan not given")
        notes += [] if homes else ["There is no table of households, so each is given a place at random."]
        if not any(person.partner or person.status for person in residents):
            notes.append(f"{people.name}: names nobody's partner, so everyone starts single.")
        if not any(person.mother for person in residents):
            notes.append(f"{people.name}: names nobody's mother, so every woman counts as childless.")
        for row in people.rows:
            row["ethnicity"] = row["ethnicity"] and "_".join(row["ethnicity"].lower().replace("-", " ").split())
        if len(groups := Counter(row["ethnicity"] for row in people.rows if row["ethnicity"])) > 1:
            sizes = ", ".join(f"{group} ({size:,})" for group, size in groups.most_common())
            notes.append(f"{people.name}: each spelling of an ethnicity is a group of its own: {sizes}.")
    return Tables(
        places=_sorted(places, "place"),
        homes={row["household"].key: row for row in _sorted(homes, "household")},
        people=residents,
        ethnicities={row["ethnicity"] for row in _sorted(people, "villager") if row["ethnicity"]},
        notes=notes,
    )


def _sorted(sheet: Sheet | None, column: str) -> list[Row]:
    """Return a table's rows sorted by the id in a column, or no rows if there is no table."""
    return sorted(sheet.rows if sheet else (), key=lambda row: in_order(row[column]))


def _check_families(roster: Roster) -> None:
    """Add an error to the table of people for each `birth_plan` or `years_married` that cannot be right.

    Examples are a woman who plans fewer children than she has, and spouses who give different years of marriage.
    """
    sheet, children = roster.sheet, Counter(person.mother for person in roster.people)
    for person in roster.people:
        row, partner = person.row, person.partner
        if row["birth_plan"] is not None and row["sex"] == "male":
            sheet.refuse(row, "birth_plan", "is only for women")
        elif row["birth_plan"] is not None and row["birth_plan"] < children[person]:
            sheet.refuse(row, "birth_plan", f"is {row['birth_plan']}, but she already has {children[person]} children")
        if (married := row["years_married"]) is not None and partner:
            if married >= person.age or married >= partner.age:
                sheet.refuse(row, "years_married", f"is {married:g}, but it must be less than each partner's age")
            elif (
                partner.partner is person
                and partner.row["years_married"] not in (None, married)
                and row.number < partner.row.number
            ):
                sheet.refuse(row, "years_married", f"differs from the partner's, on row {partner.row.number}")


def _check_addresses(homes: Sheet, places: Sheet | None) -> None:
    """Add an error to the table of households for each household whose place is not in the table of places."""
    if places is None and homes.blanks("place") < len(homes.rows):
        homes.problems.append((0, f"{homes.name}: names places, so it needs environment.table to say where they are."))
    elif places is not None and places.whole:
        known = {row["place"].key for row in places.rows if row["place"]}
        for row in homes.rows:
            if row["place"] and row["place"].key not in known:
                homes.refuse(row, "place", f'there is no place "{row["place"].text}" in {places.name}')
