"""Read a user's table of people, for any model: their ids, their ages, and how they are related."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Sequence

import attrs

from ecs_village.components import MaritalStatus
from ecs_village.files import Sheet, counted, in_order
from ecs_village.systems.people.ages import guess_ages, read_ages
from ecs_village.systems.people.columns import RELATIVES, Relation
from ecs_village.systems.people.links import check_parents, check_partners, link_relatives, name_people
from ecs_village.systems.people.parentage import find_parents
from ecs_village.systems.people.persons import YOUNGEST_SPOUSE, Person
from ecs_village.systems.people.relations import Habits, Limits, find_head, pair_couples, pair_parents

MOST_MEMBERS = 200
"""The largest household in which kin are inferred. A larger one is probably a village or an institution."""


@attrs.frozen
class Roster:
    """The people in a user's table, together with the table itself (`sheet`), which collects errors and notes."""

    sheet: Sheet
    people: list[Person]

    @classmethod
    def read(cls, sheet: Sheet, start: dt.date) -> "Roster":
        """Read the people's ids, ages on the `start` date, and stated relatives from a sheet.

        Call `match_households` on the sheet first. Problems are recorded on the sheet, and are not raised.
        """
        people = [Person(row, relation=row["relation"], status=row["marital_status"]) for row in sheet.rows]
        if sheet.whole:
            lost = link_relatives(sheet, people, name_people(sheet))
            read_ages(sheet, people, start)
            if not sheet.problems and not sheet.faults:
                guess_ages(sheet, people)
            check_parents(sheet, people, lost)
            check_partners(sheet, people)
        return cls(sheet, people)

    @property
    def unnamed(self) -> tuple[str, ...]:
        """The kinds of relative (partner, mother, father) that the table gives for nobody."""
        return tuple(name for name in RELATIVES if not any(name in person.answered for person in self.people))

    def households(self) -> dict[str, list[Person]]:
        """Return the members of each household in the order of their ids, keyed by the household's normalised id."""
        homes: defaultdict[str, list[Person]] = defaultdict(list)
        for person in sorted(self.people, key=lambda person: in_order(person.row["villager"])):
            homes[person.row["household"].key].append(person)
        return dict(homes)

    def infer(self, limits: Limits, gone: Collection[Person] = ()) -> None:
        """Guess the partners and parents that the table does not name.

        The guesses use ages, marital statuses and relations to the household's head, within the age `limits`. If a
        household gives no statuses or relations, or has over 200 members, the only guess is that a child's two named
        parents are a couple.

        Call this only once the table has no errors. The people in `gone` have left for good, and are never chosen as a
        partner or a parent.
        """
        wed = [person.row for person in gone if person.status not in _UNWED]
        self.sheet.remark(
            wed,
            "the career `migrated` is only for single people who have left for good, so this person is treated as "
            "single. For a married person, use the career `abroad`.",
        )
        for person in gone:
            person.status, person.is_gone = MaritalStatus.SINGLE, True
        self._settle_statuses()
        homes = list(self.households().values())
        telling = [home for home in homes if len(home) <= MOST_MEMBERS and any(one.is_telling for one in home)]
        heads = [[one.row for one in home if one.relation is Relation.HEAD] for home in telling]
        self.sheet.remark(
            [rows[1] for rows in heads if rows[1:]],
            "the household has a head already. Check that two households have not been given the same id.",
        )
        habits = Habits.of(telling, limits)
        asked = [(name, one.age) for one in self.people for name in ("mother", "father") if name in one.answered]
        oldest_asked: dict[str, float] = dict(sorted(asked))
        partial = {row["household"].key for row in self.sheet.left_out if row["household"]}
        for home in homes:
            pair_parents(home)
        for home in telling:
            pair_couples(home, find_head(home, habits), habits, is_whole=home[0].home not in partial)
            find_parents(home, habits, oldest_asked)
        for person in (person for person in self.people if person.partner is None and person.status is None):
            person.status = _BY_RELATION.get(person.relation) if person.age >= YOUNGEST_SPOUSE else None
        self._note_inferred([person for home in telling for person in home])

    def residents(self) -> list[Person]:
        """Return the people whom the table does not mark as non-resident, for a model that has no absent members.

        The user gets a note on those who are left out. If nobody is resident, an error is recorded and everyone is
        returned.
        """
        sheet, away = self.sheet, [person.row for person in self.people if person.row["resident"] is False]
        if len(away) == len(self.people):
            for row in away:
                sheet.refuse(row, "resident", "says that nobody is resident, so the village would be empty")
            return self.people
        residents = [person for person in self.people if person.row["resident"] is not False]
        sheet.remark(away, "someone who is not resident is left out of the village. Their spouse stays married.")
        homes = {person.home for person in residents}
        emptied = [row for row in away if row["household"].key not in homes]
        sheet.remark(emptied, "nobody in the household is resident, so it is left out, with all that it owns.")
        return residents

    def _settle_statuses(self) -> None:
        """Correct two kinds of marriage in the table that the model cannot use.

        A child under 10 who is listed as married, widowed or divorced becomes single. A person whose partner lives in
        another household, such as a second wife with her own house, loses the link to that partner but keeps the status
        of married.
        """
        children = [one for one in self.people if one.age < YOUNGEST_SPOUSE and one.status not in _UNWED]
        self.sheet.remark([one.row for one in children], f"a child under {YOUNGEST_SPOUSE} is taken to be single.")
        for child in children:
            child.status = MaritalStatus.SINGLE
        for person in self.people:
            if person.partner and person.partner.home != person.home:  # a further wife, with a house of her own
                person.partner, person.status = None, MaritalStatus.MARRIED

    def _note_inferred(self, told: Sequence[Person]) -> None:
        """Add notes for the user on how many partners and parents were guessed.

        Further notes cover people who have a spouse but are not listed as married, and married people with no spouse in
        their household. `told` holds the members of the households for which the table gives marital statuses or
        relations to the household's head.
        """
        sheet, people = self.sheet, self.people
        contrary = [one.row for one in people if one.partner and one.status not in (None, MaritalStatus.MARRIED)]
        sheet.remark(contrary, "this person has a spouse, so is treated as married despite the marital status given.")
        inferred = {
            name: sum(bool(getattr(one, name)) and name not in one.answered for one in people) for name in RELATIVES
        }
        if any(inferred.values()):
            how = "relations, marital statuses and ages" if told else "their children"
            found = ", ".join(counted(number, name) for name, number in inferred.items() if number)
            sheet.remarks.append(f"{sheet.name}: inferred from {how}: {found}.")
        if alone := sum(one.partner is None and one.status is MaritalStatus.MARRIED for one in people):
            sheet.remarks.append(
                f"{sheet.name}: {counted(alone, 'married person has', 'married people have')} no spouse in their "
                "household. They stay married, and have no more children."
            )


_UNWED = None, MaritalStatus.SINGLE
_BY_RELATION: dict[Relation | None, MaritalStatus] = {
    Relation.SPOUSE: MaritalStatus.MARRIED,
    Relation.CHILD_IN_LAW: MaritalStatus.MARRIED,
    Relation.PARENT: MaritalStatus.WIDOWED,
    Relation.PARENT_IN_LAW: MaritalStatus.WIDOWED,
}
"""The status of someone with no partner in the household, if the table gives none."""
