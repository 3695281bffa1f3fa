"""The columns of the two survey tables, and reading them into records."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from ecs_village.components import Education, Stage
from ecs_village.systems.nepal.survey.checks import check_careers, check_land
from ecs_village.systems.nepal.survey.records import HouseholdRecord, SurveyedVillage, VillagerRecord
from ecs_village.systems.people.roster import PERSON, RELATIVES, check_membership, check_people, link_relatives
from ecs_village.tables.cells import Id, in_order
from ecs_village.tables.reading import Column, Row, Sheet, raise_problems, read_table
from ecs_village.tables.sources import InputTable

MOST_HOUSEHOLDS = 50_000
_RUPEES = ("Rs", "NRs", "NPR", "रु", "रू", "₨")
_MOST_MONEY = 1_000_000_000
_NEVER_SURVEYED = (
    "With any survey, these are drawn: ages at marriage and death, plans for children, animals' ages and sexes, "
    "standing crops, and the savings of sons who keep their own accounts."
)

_EDUCATION = {kind.value: kind for kind in Education} | {
    "see": Education.SLC,
    **dict.fromkeys(("+2", "10+2", "plus 2"), Education.PLUS_TWO),
}
_CAREERS = {stage.value: stage for stage in Stage} | {
    "farmer": Stage.FARMING,
    "pensioner": Stage.PENSION,
    **dict.fromkeys(("labourer", "laborer", "laboring"), Stage.LABOURING),
}
_HOLDINGS = (
    Column("land_ropani", low=0, high=10_000),
    Column("paddy_ropani", low=0, high=10_000),
    Column("cash", low=0, high=_MOST_MONEY, symbols=_RUPEES),
    Column("debt", low=0, high=_MOST_MONEY, symbols=_RUPEES),
    Column("polytunnels", int, low=0, high=1_000),
    Column("remittance", low=0, high=_MOST_MONEY, symbols=_RUPEES),
)
_VILLAGERS = (
    *PERSON,
    Column("education", _EDUCATION),
    Column("career", _CAREERS),
)
HOLDINGS = tuple(column.name for column in _HOLDINGS)


@lru_cache(maxsize=4)
def read_survey(
    households: InputTable | None, villagers: InputTable | None, animals: tuple[str, ...], start: dt.date
) -> SurveyedVillage:
    """Either table can stand alone. Raises every problem of both at once."""
    columns = (
        Column("household", Id, required=True, unique=True),
        *_HOLDINGS,
        *(Column(kind, int, low=0, high=10_000) for kind in animals),
    )
    homes = read_table(households, "households", columns, MOST_HOUSEHOLDS) if households else None
    people = read_table(villagers, "villagers", _VILLAGERS) if villagers else None
    relatives = link_relatives(people) if people else {}
    if people:
        check_careers(people, relatives, check_people(people, relatives, start))
        check_membership(homes, people, MOST_HOUSEHOLDS)
    if homes:
        check_land(homes)
    raise_problems(homes, people)

    members: defaultdict[str, list[VillagerRecord]] = defaultdict(list)
    named: dict[str, Row] = {row["household"].key: row for row in homes.rows} if homes else {}
    for row in sorted(people.rows if people else (), key=lambda row: in_order(row["villager"])):
        links = {name: other["villager"].key for name, other in relatives[row.number].items()}
        values = {name: row[name] for name in ("sex", "age", "birth_date", "education", "career")}
        key, label = row["villager"]
        members[row["household"].key].append(VillagerRecord(key, label, relatives=links, **values))
        named.setdefault(row["household"].key, Row(household=row["household"]))
    records = [
        HouseholdRecord(
            key=row["household"].key,
            label=row["household"].text,
            villagers=tuple(members[row["household"].key]),
            animals={kind: row[kind] for kind in animals if row.get(kind) is not None},
            **{name: row.get(name) for name in HOLDINGS},
        )
        for row in sorted(named.values(), key=lambda row: in_order(row["household"]))
    ]
    unknown = tuple(name for name in RELATIVES if people and people.blanks(name) == len(people.rows))
    notes = (*_household_notes(homes, animals), *_villager_notes(people, unknown), _NEVER_SURVEYED)
    return SurveyedVillage({record.label: record for record in records}, unknown, notes)


def _household_notes(homes: Sheet | None, animals: tuple[str, ...]) -> Iterator[str]:
    if homes is None:
        yield "The survey has no households table, so land, animals and money are drawn by the paper's rules."
    else:
        yield from homes.notes
        yield from homes.drawn((*HOLDINGS, *animals))


def _villager_notes(people: Sheet | None, unknown: tuple[str, ...]) -> Iterator[str]:
    if people is None:
        yield "The survey has no villagers table, so each household's members are drawn by the paper's rules."
        return
    yield from people.notes
    whole_years = sum(row["birth_date"] is None and row["age"].is_integer() for row in people.rows)
    birthdays = [f"the birthday within a whole year of age ({people.some_rows(whole_years)})"] if whole_years else []
    yield from people.drawn(("education", "career"), *birthdays)
    if unknown:
        yield f"{people.name}: names nobody's {' or '.join(unknown)}, so they are inferred from ages in each household."
