"""Reading a survey's tables into records."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ecs_village.components import Stage
from ecs_village.components.people import AddedStage
from ecs_village.files import MAX_ROWS, InputTable, Row, Sheet, in_order, raise_problems, read_table
from ecs_village.systems.nepal.survey.checks import check_careers, check_land, check_remittances
from ecs_village.systems.nepal.survey.columns import HOLDINGS, survey_columns
from ecs_village.systems.nepal.survey.crop_table import crop_columns
from ecs_village.systems.nepal.survey.cropping import add_harvests
from ecs_village.systems.nepal.survey.holdings import add_animals, add_plots
from ecs_village.systems.nepal.survey.records import HouseholdRecord, SurveyedVillage, VillagerRecord
from ecs_village.systems.nepal.survey.sizes import MOST
from ecs_village.systems.people.columns import Relation
from ecs_village.systems.people.membership import match_households
from ecs_village.systems.people.persons import Person
from ecs_village.systems.people.relations import Limits
from ecs_village.systems.people.roster import Roster

MOST_HOUSEHOLDS = MOST["households"]
_NEVER_SURVEYED = (
    "With any survey, these are drawn: ages at marriage and death, plans for children, animals' ages and sexes, "
    "standing crops, and the savings of sons who keep their own accounts."
)


class Tables(NamedTuple):
    """The tables of a survey. Any that the user has not given is None."""

    households: InputTable | None
    villagers: InputTable | None
    plots: InputTable | None
    animals: InputTable | None
    crops: InputTable | None = None


@lru_cache(maxsize=4)
def read_survey(
    tables: Tables,
    kinds: tuple[str, ...],
    start: dt.date,
    limits: Limits,
    by_village: bool,
    by_weight: bool,
    occupations: tuple[tuple[str, bool], ...] = (),
    crops: tuple[str, ...] = (),
) -> SurveyedVillage:
    """Read and check a survey's tables, any of which may be given without the others. The result is cached.

    Args:
        tables: The user's tables.
        kinds: The model's kinds of animal.
        start: The scenario's first day, on which ages are counted.
        limits: The limits on the ages of inferred spouses and parents.
        by_village: True if the scenario picks one village from the survey.
        by_weight: True if the scenario draws a sample of households.
        occupations: The name of each added occupation, and whether its workers live in the village. Pairs are
            passed because `AddedStage` objects are compared only by name, so the cache would overlook the residence.
        crops: The model's own crops, whose synonyms are understood in the table of crops.

    Raises:
        TableError: The tables have problems. The message lists those of all the tables.
    """
    added = [AddedStage(name, resident) for name, resident in occupations]
    columns = survey_columns(kinds, by_village=by_village, by_weight=by_weight, occupations=added)
    if tables.households:  # A weight in the table of people may then be each person's own.
        columns["villagers"] = survey_columns(kinds, by_village=by_village, occupations=added)["villagers"]
    columns["crops"] = crop_columns(crops, by_village=by_village)
    most = {"households": MAX_ROWS if by_village or by_weight else MOST_HOUSEHOLDS}
    homes, people, plots, animals, harvests = sheets = [
        read_table(table, what, columns[what], most.get(what, MAX_ROWS)) if table else None
        for what, table in zip(Tables._fields, tables, strict=True)
    ]
    match_households(homes, people, plots, animals, harvests)
    roster = Roster.read(people, start) if people else None
    if roster:
        check_careers(roster)
    if homes:
        check_land(homes)
    raise_problems(*sheets)

    given = [sheet for sheet in sheets if sheet]
    rows, members = _household_rows(homes, given), roster.households() if roster else {}
    if roster:
        roster.infer(limits, gone=[person for person in roster.people if person.row["career"] is Stage.MIGRATED])
        if homes:
            check_remittances(homes, members)
        _take_from_members(rows, members, homes, roster.sheet)
    if plots:
        add_plots(rows, plots)
    if animals:
        add_animals(rows, animals, kinds)
    if harvests:
        add_harvests(rows, harvests)
    raise_problems(*sheets)
    records = [
        _household(row, members.get(key, ()), kinds)
        for key, row in sorted(rows.items(), key=lambda pair: in_order(pair[1]["household"]))
    ]
    villages = {home.village.key: home.village for home in reversed(records) if home.village}
    return SurveyedVillage(
        households={record.label: record for record in records},
        unknown_relatives=roster.unnamed if roster else (),
        notes=(*_notes(given, homes, records, roster, kinds), _NEVER_SURVEYED),
        villages=tuple(sorted(villages.values(), key=in_order)),
        village_codes={code: name for sheet in given for code, name in sheet.labelled.items()},
        land_table=(plots or given[0]).name,
        passed_over={sheet.name: (len(sheet.ignored), len(sheet.left_out)) for sheet in given},
    )


def _household_rows(homes: Sheet | None, sheets: Sequence[Sheet]) -> dict[str, Row]:
    """Return one row for each household, keyed by its normalised id.

    The rows are those of `homes`, the table of households. If there is no such table, a row is created for each
    household that the other `sheets` mention. Each household's village is the first that any table gives for it.
    """
    rows = {row["household"].key: row for row in homes.rows} if homes else {}
    for sheet in sheets:
        ordered = sorted(sheet.rows, key=lambda row: in_order(row["villager"]) if row.get("villager") else [])
        for row in ordered:
            home = rows.setdefault(row["household"].key, Row(household=row["household"]))
            home["village"] = home.get("village") or row.get("village")
    return rows


def _take_from_members(
    rows: Mapping[str, Row], members: Mapping[str, list[Person]], homes: Sheet | None, people: Sheet
) -> None:
    """Fill in each household's missing sampling weight from the table of people.

    The weight of the household's head is used, or else that of the first member who has one. The user also gets a note
    if a household's stated size differs from its number of rows in the table of people.
    """
    for key, row in rows.items():
        by_rank = sorted(members[key], key=lambda person: person.relation is not Relation.HEAD)
        weights = (source["weight"] for source in (row, *(person.row for person in by_rank)) if "weight" in source)
        row["weight"] = next((weight for weight in weights if weight is not None), None)
    if homes and "members" in homes.headings:
        differing = [row for key, row in rows.items() if row["members"] not in (None, len(members[key]))]
        homes.remark(differing, f"the number of members is not the number in {people.name}, which is used.")


def _household(row: Row, members: Sequence[Person], kinds: tuple[str, ...]) -> HouseholdRecord:
    """Build the record of one household from its row and its members."""
    own: dict[str, Any] = {
        name: row.get(name) for name in (*HOLDINGS, "members", "village", "weight") if name not in kinds
    }
    animals = {kind: row[kind] for kind in kinds if row.get(kind) is not None}
    own["harvests"] = tuple(sorted(row.get("harvests", ()), key=repr))  # so that the order of rows changes nothing
    return HouseholdRecord(
        row["household"].key, row["household"].text, tuple(map(_villager, members)), animals=animals, **own
    )


def _villager(person: Person) -> VillagerRecord:
    row = person.row
    values = {name: row[name] for name in ("sex", "age", "birth_date", "education", "career", "resident")}
    key, label = row["villager"]
    return VillagerRecord(key, label, ties=person.ties(), age_is_guessed=person.age_is_guessed, **values)


def _notes(
    sheets: Sequence[Sheet],
    homes: Sheet | None,
    records: list[HouseholdRecord],
    roster: Roster | None,
    kinds: tuple[str, ...],
) -> Iterator[str]:
    """Yield the notes for the user on how the tables were read, and on which values will be drawn at random."""
    yield from (note for sheet in sheets for note in sheet.notes)
    blank = [name for name in HOLDINGS if not all(home.gives(name) for home in records)]
    blank += [kind for kind in kinds if any(kind not in home.animals for home in records)]
    if homes:
        yield from homes.drawn(blank)
    elif roster and len(sheets) == 1:
        yield "The survey has no households table, so each household's land, animals and money are generated at random."
    else:
        yield f"The survey has no households table, so these values are generated at random: {', '.join(blank)}."
    if roster is None:
        sized = (
            " A household's size is taken from the column `members`, where that is filled in."
            if homes and homes.has("members")
            else ""
        )
        yield f"The survey has no villagers table, so each household's members are generated at random.{sized}"
        return
    people = roster.sheet
    whole_years = sum(row["birth_date"] is None and row["age"].is_integer() for row in people.rows)
    birthdays = (
        [f"the birthday of anyone whose age is in whole years ({people.some_rows(whole_years)})"] if whole_years else []
    )
    yield from people.drawn(("education", "career"), *birthdays)
    if roster.unnamed and not all(any(one.is_telling for one in home) for home in roster.households().values()):
        yield (
            f"{people.name}: names nobody's {' or '.join(roster.unnamed)}, so the model guesses them. In a household "
            "that gives no `relation` or `marital_status`, they are inferred from ages alone, which can mistake a "
            "brother and sister for a couple. "
            "Fill in `relation` (to the household's head) for better guesses."
        )
