"""A user's table of people: the columns that every model has, and what makes them impossible."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ecs_village.components import SexKind
from ecs_village.tables.cells import BIKRAM_SAMBAT, Id
from ecs_village.tables.reading import Column, Row, Sheet

OLDEST_YEARS = 120
RELATIVES = ("partner", "mother", "father")
SEXES = {
    **dict.fromkeys(("female", "f", "woman", "girl", "महिला", "स्त्री"), SexKind.FEMALE),
    **dict.fromkeys(("male", "m", "man", "boy", "पुरुष", "पुरूष"), SexKind.MALE),
}
PERSON = (
    Column("villager", Id, required=True, unique=True),
    Column("household", Id, required=True),
    Column("sex", SEXES, required=True),
    Column("age", low=0, high=OLDEST_YEARS),
    Column("birth_date", dt.date),
    *(Column(relative, Id) for relative in RELATIVES),
)

Links = Mapping[int, dict[str, Row]]
"""By row number: the rows of a villager's partner, mother and father."""

# These only tell a slip of the pen from an unusual life.
_YOUNGEST_PARENT = _YOUNGEST_SPOUSE = 10
_DAYS_PER_CALENDAR_YEAR = 365.2425


def link_relatives(people: Sheet) -> Links:
    """A marriage need be named by only one of the two."""
    by_id = {row["villager"].key: row for row in people.rows if row["villager"]}
    links: dict[int, dict[str, Row]] = {row.number: {} for row in people.rows}
    for row, name in ((row, name) for row in people.rows for name in RELATIVES if row[name]):
        other = by_id.get(row[name].key)
        if other is row:
            people.refuse(row, name, f"nobody is their own {name}")
        elif other is not None:
            links[row.number][name] = other
        elif row[name].key != "none":
            advice = "Leave it blank for someone who is dead or is not in the table"
            people.refuse(row, name, f'there is no villager "{row[name].text}". {advice}')
    for row in people.rows:
        if (partner := links[row.number].get("partner")) is not None:
            if partner["partner"] is None:
                links[partner.number].setdefault("partner", row)
            if links[partner.number].get("partner") is not row:
                cause = f"{_who(partner)} has another partner, or none, and the model allows one each"
                people.refuse(row, "partner", f"{cause}. Leave a second wife's blank")
    return links


def check_people(people: Sheet, links: Links, start: dt.date) -> dict[int, float | None]:
    """Returns the ages in years at the start, by row number."""
    if people.whole and not people.headings.keys() & {"age", "birth_date"}:
        advice = 'Rename a column, or give the table `columns: {age: "your heading"}`.'
        people.problems.append((0, f'{people.name}: there is no column "age" or "birth_date". {advice}'))
        return {}
    ages = {row.number: _age(people, row, start) for row in people.rows}
    for row in people.rows:
        kin, age = links[row.number], ages[row.number]
        for name, sex in (("mother", SexKind.FEMALE), ("father", SexKind.MALE)):
            for cause in _parent_problems(kin[name], sex, age, ages[kin[name].number]) if name in kin else ():
                people.refuse(row, name, cause)
        for cause in _partner_problems(row, links, ages) if "partner" in kin and row["partner"] else ():
            people.refuse(row, "partner", cause)
    return ages


def by_household(people: Sheet) -> dict[str, list[Row]]:
    members: defaultdict[str, list[Row]] = defaultdict(list)
    for row in people.rows:
        if row["household"]:
            members[row["household"].key].append(row)
    return members


def check_membership(homes: Sheet | None, people: Sheet, most_households: int) -> None:
    """Every household has someone in it, and everyone has a household."""
    members = by_household(people)
    if len(members) > most_households:
        cause = f"has {len(members):,} households, and the limit is {most_households:,}."
        people.problems.append((0, f"{people.name}: {cause}"))
    if homes is None or not homes.whole or not people.whole:
        return
    for row in homes.rows:
        if row["household"] and members.pop(row["household"].key, None) is None:
            homes.refuse(row, "household", f'nobody in {people.name} lives in "{row["household"].text}"')
    for row in (row for rows in members.values() for row in rows):
        people.refuse(row, "household", f'there is no household "{row["household"].text}" in {homes.name}')


def _age(people: Sheet, row: Row, start: dt.date) -> float | None:
    """In years at the start, or None if there is a problem with it."""
    age: float | None = row["age"]
    if (born := row["birth_date"]) is None:
        if age is None and not {"age", "birth_date"}.intersection(row.unfit):
            people.refuse(row, "age" if "age" in people.headings else "birth_date", "is blank. Give an age or a date")
        return age
    years: float = (start - born).days / _DAYS_PER_CALENDAR_YEAR
    if years <= 0:
        advice = BIKRAM_SAMBAT if born > start else "Start a day later."
        people.refuse(row, "birth_date", f"is {born}, which is not before the `start` of {start}. {advice}")
    elif years > OLDEST_YEARS:
        people.refuse(row, "birth_date", f"is {born}, more than {OLDEST_YEARS} years before the `start` of {start}")
    elif age is not None and abs(int(years) - int(age)) > 1:
        cause = f"is {born}, which makes an age of {int(years)} at the `start` of {start}, and not {age:g}"
        people.refuse(row, "birth_date", f"{cause}. Correct one of the three. {BIKRAM_SAMBAT}")
    else:
        return years
    return None


def _parent_problems(parent: Row, sex: SexKind, age: float | None, parents_age: float | None) -> Iterator[str]:
    if parent["sex"] not in (None, sex):
        yield f"{_who(parent)} is {parent['sex']}"
    if age is not None and parents_age is not None and parents_age - age < _YOUNGEST_PARENT:
        how = "younger than" if parents_age < age else f"not {_YOUNGEST_PARENT} years older than"
        yield f"{_who(parent)} is {int(parents_age)}, {how} this child of {int(age)}"


def _partner_problems(row: Row, links: Links, ages: Mapping[int, float | None]) -> Iterator[str]:
    partner = links[row.number]["partner"]
    if partner["partner"] and partner.number < row.number:  # said once, on the first of the two rows
        return
    if row["sex"] is not None and row["sex"] is partner["sex"]:
        yield f"{_who(partner)} is {row['sex']} too, and the model has only husbands and wives"
    if row["household"] and partner["household"] and row["household"].key != partner["household"].key:
        yield f"{_who(partner)} is in another household. Put a couple in one, or leave this blank"
    ours, theirs = (
        {one.number, *(other.number for name, other in links[one.number].items() if name != "partner")}
        for one in (row, partner)
    )
    if ours & theirs:
        yield f"{_who(partner)} is this villager's parent, child or sibling"
    for spouse in (row, partner):
        if (age := ages[spouse.number]) is not None and age < _YOUNGEST_SPOUSE:
            yield f"{_who(spouse)} is {int(age)}, too young to be married"


def _who(row: Row) -> str:
    return f'"{row["villager"].text}" (row {row.number})' if row["villager"] else f"the villager on row {row.number}"
