"""Read each person's starting age from a table's ages or dates of birth, and estimate any that are missing."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from math import isnan
from statistics import median_low

from ecs_village.files import BIKRAM_SAMBAT, Row, Sheet
from ecs_village.systems.people.columns import OLDEST_YEARS
from ecs_village.systems.people.persons import Person

_DAYS_PER_CALENDAR_YEAR = 365.2425
_SAMBAT_YEARS = range(55, 60)
_GENERATION = 15
"""A guessed age leaves at least this many years between a parent and a child."""


def read_ages(sheet: Sheet, people: Sequence[Person], start: dt.date) -> None:
    """Set each person's age on the `start` date, from their date of birth or else from their stated age.

    A blank age or an impossible date is recorded as a problem on the sheet.
    """
    if not sheet.headings.keys() & {"age", "birth_date"} and not sheet.has("age"):
        advice = 'Rename a column, or give the table `columns: {age: "your heading"}`.'
        sheet.problems.append((0, f'{sheet.name}: there is no column "age" or "birth_date". {advice}'))
        return
    latest = max((row["birth_date"] for row in sheet.rows if row["birth_date"]), default=start)
    for person in people:
        row = person.row
        if row["birth_date"] is not None and (cause := _date_problem(row, start, latest)):
            sheet.refuse(row, "birth_date", cause)
        elif row["birth_date"] is not None:
            person.age = (start - row["birth_date"]).days / _DAYS_PER_CALENDAR_YEAR
        if row["birth_date"] is None and row["age"] is not None:
            person.age = row["age"]
        elif row["birth_date"] is None and not {"age", "birth_date"}.intersection(row.unfit + row.missing):
            name = "age" if "age" in sheet.headings else "birth_date"
            sheet.refuse(
                row, name, f"is blank. Give an age or a date, or have one guessed with `blank: {{{name}: null}}`"
            )


def _date_problem(row: Row, start: dt.date, latest: dt.date) -> str | None:
    """Return why a row's date of birth is impossible or contradicts its age, or None if it is acceptable.

    `start` is the run's first day. `latest` is the latest date of birth in the table. If that is in the future, the
    message suggests that the dates are in Nepal's Bikram Sambat calendar, which is about 57 years ahead.
    """
    born, age = row["birth_date"], row["age"]
    years = (start - born).days / _DAYS_PER_CALENDAR_YEAR
    advice = "Ages are counted on the `start` date, so set `start` to the survey's date"
    if latest > dt.date.today() or (age is not None and round(age - years) in _SAMBAT_YEARS):
        advice = BIKRAM_SAMBAT
    if years <= 0:
        later = "Start a day later" if latest == start else advice
        return f"is {born}, which is not before the `start` of {start}. {later}"
    if years > OLDEST_YEARS:
        return f"is {born}, more than {OLDEST_YEARS} years before the `start` of {start}"
    if age is not None and abs(int(years) - int(age)) > 1:
        return f"is {born}, which makes an age of {int(years)} at the `start` of {start}, and not {age:g}. {advice}"
    return None


def guess_ages(sheet: Sheet, people: Sequence[Person]) -> None:
    """Estimate each missing age as that of the person's spouse, or else as the median age of similar people.

    The estimate is then adjusted to leave 15 years between the person and their parents and children.
    """
    unknown = [person for person in people if isnan(person.age)]
    if len(unknown) == len(people):
        sheet.problems.append((0, f"{sheet.name}: no row has an age or a date of birth. Fill some in."))
    if len(unknown) in (0, len(people)):
        return
    alike: defaultdict[tuple[object, ...], list[float]] = defaultdict(list)
    children: defaultdict[Person | None, list[Person]] = defaultdict(list)
    for person in people:
        for likeness in () if isnan(person.age) else _peer_groups(person):
            alike[likeness].append(person.age)
        children[person.mother].append(person)
        children[person.father].append(person)
    medians = {likeness: median_low(ages) for likeness, ages in alike.items()}
    for person in unknown:
        usual = next(medians[likeness] for likeness in _peer_groups(person) if likeness in medians)
        age = person.partner.age if person.partner and not isnan(person.partner.age) else usual
        least = [child.age + _GENERATION for child in children[person] if not isnan(child.age)]
        least += [_GENERATION] if person.partner or children[person] else []
        most = [one.age - _GENERATION for one in (person.mother, person.father) if one and not isnan(one.age)]
        person.age_is_guessed = True
        person.age = person.row["age"] = float(int(max([0, min([max([age, *least]), *most])])))
    sheet.remark([person.row for person in unknown], "there is no age, so it is guessed from the others in the table.")


def _peer_groups(person: Person) -> list[tuple[object, ...]]:
    """List the groups of similar people whose median age could stand in for a person's missing age.

    Each group is given as a tuple of the traits that its members share. The first has the person's relation to the
    household's head, marital status and sex. Later ones share fewer traits, and the last is everyone. The first group
    that has any known ages is used.
    """
    traits = person.relation, person.status, person.female
    return [traits, traits[:2], *([traits[:1]] if person.relation else []), ("status", person.status), ()]
