"""The user's own places, households and people (Create-environment, Create-agents)."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

import attrs

from ecs_village.systems.people.roster import PERSON, Links, check_membership, check_people, link_relatives
from ecs_village.tables.cells import Id, in_order
from ecs_village.tables.reading import Column, Row, Sheet, raise_problems, read_table
from ecs_village.tables.sources import InputTable

_MOST_HOUSEHOLDS = 500_000
_OWN = (
    Column("ethnicity", str),
    Column("schooling_years", low=0, high=30),
    Column("birth_plan", int, low=0, high=30),
    Column("years_married", low=0, high=110),
)
_LIMITED = {"percent_farmed": Column("percent_farmed", low=0, high=100), "area_km2": Column("area_km2", low=0)}
_HOMES = (Column("household", Id, required=True, unique=True), Column("place", Id))


@attrs.frozen
class Tables:
    """Rows are in the order of their ids."""

    places: list[Row]
    homes: Mapping[str, Row]
    people: list[Row]
    links: Links
    ages: Mapping[int, float | None]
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
    where = [Column("place", Id, required=True, unique=True), *(Column(axis, required=True) for axis in "xy")]
    around = (_LIMITED.get(name) or Column(name) for name in surroundings)
    places = read_table(environment, "places", [*where, *around]) if environment else None
    homes = read_table(households, "households", _HOMES, _MOST_HOUSEHOLDS) if households else None
    people = read_table(villagers, "villagers", (*PERSON, *_OWN)) if villagers else None
    links = link_relatives(people) if people else {}
    ages = check_people(people, links, start) if people else {}
    if people:
        check_membership(homes, people, _MOST_HOUSEHOLDS)
        _check_families(people, links, ages)
    if homes:
        _check_addresses(homes, places)
    raise_problems(places, homes, people)

    notes = [note for sheet in (places, homes, people) if sheet for note in sheet.notes]
    notes += places.drawn(surroundings) if places else []
    notes += homes.drawn(["place"]) if homes else []
    if people:
        notes += people.drawn(["ethnicity", "schooling_years"], "any birthday, wedding day or birth plan not given")
        notes += [] if homes else ["There is no table of households, so each is given a place at random."]
        if people.blanks("partner") == len(people.rows):
            notes.append(f"{people.name}: names nobody's partner, so everyone starts single.")
        if people.blanks("mother") == len(people.rows):
            notes.append(f"{people.name}: names nobody's mother, so every woman counts as childless.")
        for row in people.rows:
            row["ethnicity"] = row["ethnicity"] and "_".join(row["ethnicity"].lower().replace("-", " ").split())
        if len(groups := Counter(row["ethnicity"] for row in people.rows if row["ethnicity"])) > 1:
            sizes = ", ".join(f"{group} ({size:,})" for group, size in groups.most_common())
            notes.append(f"{people.name}: each spelling of an ethnicity is a group of its own: {sizes}.")
    return Tables(
        places=_sorted(places, "place"),
        homes={row["household"].key: row for row in _sorted(homes, "household")},
        people=_sorted(people, "villager"),
        links=links,
        ages=ages,
        ethnicities={row["ethnicity"] for row in _sorted(people, "villager") if row["ethnicity"]},
        notes=notes,
    )


def _sorted(sheet: Sheet | None, column: str) -> list[Row]:
    return sorted(sheet.rows if sheet else (), key=lambda row: in_order(row[column]))


def _check_families(people: Sheet, links: Links, ages: Mapping[int, float | None]) -> None:
    children = Counter(kin["mother"].number for kin in links.values() if "mother" in kin)
    for row in people.rows:
        if row["birth_plan"] is not None and row["sex"] == "male":
            people.refuse(row, "birth_plan", "is only for women")
        elif row["birth_plan"] is not None and row["birth_plan"] < children[row.number]:
            people.refuse(row, "birth_plan", f"is {row['birth_plan']}, and she has {children[row.number]} children")
        if (married := row["years_married"]) is not None and (partner := links[row.number].get("partner")):
            if married >= min(ages.get(one.number) or married + 1 for one in (row, partner)):
                people.refuse(row, "years_married", f"is {married:g}, as long as one of the two has lived")
            elif partner["years_married"] not in (None, married) and row.number < partner.number:
                people.refuse(row, "years_married", f"differs from the partner's, on row {partner.number}")


def _check_addresses(homes: Sheet, places: Sheet | None) -> None:
    if places is None and homes.blanks("place") < len(homes.rows):
        homes.problems.append((0, f"{homes.name}: names places, so it needs environment.table to say where they are."))
    elif places is not None and places.whole:
        known = {row["place"].key for row in places.rows if row["place"]}
        for row in homes.rows:
            if row["place"] and row["place"].key not in known:
                homes.refuse(row, "place", f'there is no place "{row["place"].text}" in {places.name}')
