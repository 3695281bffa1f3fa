"""What makes a survey impossible, although each cell can be read."""

from collections.abc import Iterator, Mapping

from ecs_village.components import Stage
from ecs_village.systems.people.roster import Links, by_household
from ecs_village.tables.reading import Sheet

# These only tell a slip of the pen from an unusual life.
_YOUNGEST_WORKER = 5
_OLDEST_IN_PRESCHOOL = 17


def check_careers(people: Sheet, links: Links, ages: Mapping[int, float | None]) -> None:
    parents = {other.number for kin in links.values() for name, other in kin.items() if name != "partner"}
    for row in people.rows:
        has_family = "partner" in links[row.number] or row.number in parents
        for cause in _career_problems(row["career"], ages.get(row.number), has_family=has_family):
            people.refuse(row, "career", cause)
    for rows in by_household(people).values():
        if all(row["career"] is Stage.MIGRATED for row in rows):
            people.refuse(rows[0], "career", "everyone in this household has migrated for good. Leave it out")


def check_land(homes: Sheet) -> None:
    for row in homes.rows:
        if row["land_ropani"] is not None and (row["paddy_ropani"] or 0) > row["land_ropani"]:
            cause = f"is {row['paddy_ropani']:g}, but it is part of the land, which is {row['land_ropani']:g}"
            homes.refuse(row, "paddy_ropani", cause)


def _career_problems(career: Stage | None, age: float | None, *, has_family: bool) -> Iterator[str]:
    if career is Stage.MIGRATED and has_family:
        yield "is migrated, which is only for single people who have left for good. For a spouse or parent, use abroad"
    if career is not None and age is not None:
        at_work = career not in (Stage.PRESCHOOL, Stage.SCHOOL)
        if (at_work and age < _YOUNGEST_WORKER) or (career is Stage.PRESCHOOL and int(age) > _OLDEST_IN_PRESCHOOL):
            yield f"cannot be {career} at the age of {int(age)}"
