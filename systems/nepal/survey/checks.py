"""Check a survey for values that can each be read, but that are impossible or doubtful in combination."""

from collections.abc import Iterator, Mapping

from ecs_village.components import Career, Stage
from ecs_village.components.people import AddedStage, AnyStage
from ecs_village.files import Sheet
from ecs_village.systems.people.membership import by_household
from ecs_village.systems.people.persons import Person
from ecs_village.systems.people.roster import Roster

# These ages are generous on purpose, so that they catch errors in data entry and not unusual lives.
_YOUNGEST_WORKER = 5
_OLDEST_IN_PRESCHOOL = 17


def check_careers(roster: Roster) -> None:
    """Record an error for each surveyed career that is impossible, such as a job at the age of three.

    It is also an error if someone with a spouse or child has the career `migrated` (left for good), or if a whole
    household has it.
    """
    sheet, parents = roster.sheet, {parent for one in roster.people for parent in (one.mother, one.father)}
    for person in roster.people:
        has_family = person.partner is not None or person in parents
        for cause in _career_problems(person.row["career"], person.age, has_family=has_family):
            sheet.refuse(person.row, "career", cause)
    for rows in by_household(sheet).values():
        if all(row["career"] is Stage.MIGRATED for row in rows):
            sheet.refuse(rows[0], "career", "everyone in this household has migrated for good. Leave it out")
    gone = [row for row in sheet.rows if row["resident"] and row["career"] and not Career(row["career"]).resident]
    sheet.remark(
        gone, "this person is marked as resident, but has a career outside the village, so is treated as away."
    )


def check_land(homes: Sheet) -> None:
    """Record an error for each surveyed household whose paddy land is larger than its total land."""
    for row in homes.rows:
        if row["land_ropani"] is not None and (row["paddy_ropani"] or 0) > row["land_ropani"]:
            cause = f"is {row['paddy_ropani']:g}, but it is part of the land, which is {row['land_ropani']:g}"
            homes.refuse(row, "paddy_ropani", cause)


def check_remittances(homes: Sheet, members: Mapping[str, list[Person]]) -> None:
    """Add a note for the user on households that have both a surveyed remittance and a member abroad.

    The model pays that member's salary on top of the remittance, so the same money may be counted twice.
    """
    twice = [row for row in homes.rows if row["remittance"] and any(map(_may_be_abroad, members[row["household"].key]))]
    advice = "If it is what that member sends, give 0 for it, or give them the career `farming` and `resident: no`."
    homes.remark(twice, f"the remittance is paid on top of the salary of a member who works abroad. {advice}")


def _may_be_abroad(person: Person) -> bool:
    """Return whether a surveyed person works outside the village, or might start the run with such a job.

    A person works outside if their career is `abroad`, or is an occupation that the scenario adds for people who live
    elsewhere. A non-resident man with no career in the survey might do so, because the model chooses his career at
    random.
    """
    row = person.row
    if isinstance(row["career"], AddedStage):
        return not row["career"].resident
    return row["career"] is Stage.ABROAD or (row["career"] is None and row["resident"] is False and not person.female)


def _career_problems(career: AnyStage | None, age: float, *, has_family: bool) -> Iterator[str]:
    """Yield an error message for each reason why a surveyed person cannot have the given `career`.

    `has_family` says whether the person has a spouse or a child.
    """
    if career is Stage.MIGRATED and has_family:
        yield (
            "is `migrated`, which is only for single people who have left for good. "
            "For someone with a spouse or a child, use the career `abroad`"
        )
    if career is not None:
        at_work = career not in (Stage.PRESCHOOL, Stage.SCHOOL)
        if (at_work and age < _YOUNGEST_WORKER) or (career is Stage.PRESCHOOL and age >= _OLDEST_IN_PRESCHOOL + 1):
            yield f"cannot be {career} at the age of {int(age)}. Correct the career or the age"
