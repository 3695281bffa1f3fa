"""Infer couples from relations to the head, marital statuses and ages. This rule is from no paper."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import attrs
import numpy as np

from ecs_village.components import MaritalStatus
from ecs_village.systems.people.columns import Relation
from ecs_village.systems.people.persons import YOUNGEST_SPOUSE, Person

HEAD, SPOUSE, CHILD, CHILD_IN_LAW, GRANDCHILD, PARENT, PARENT_IN_LAW, SIBLING, SIBLING_IN_LAW, NEPHEW = [*Relation][:10]
OTHER, UNRELATED = Relation.OTHER_RELATIVE, Relation.UNRELATED

# All of these values are assumptions. A cost is a negative log-likelihood, so that costs add up.
_SPOUSE_RELATIONS = ({CHILD, CHILD_IN_LAW}, {SIBLING, SIBLING_IN_LAW}, {PARENT}, {PARENT_IN_LAW})
"""The sets of relations to the head that directly suggest a couple, such as a child and a child-in-law."""
_LIKELY = ({OTHER}, {OTHER, GRANDCHILD}, {OTHER, NEPHEW})
_POSSIBLE = ({SIBLING_IN_LAW}, {UNRELATED}, {GRANDCHILD, CHILD_IN_LAW})
"""The sets of relations that can form a couple only if the table says that both people are married."""
_IN_LAWS = {CHILD: CHILD_IN_LAW, SIBLING: SIBLING_IN_LAW}
_BOTH_UNPAIRED = 9.0
LISTED_TOGETHER = 4.0
_SPREAD_YEARS = {True: 6.0, False: 4.5}
"""The standard deviation of the gap in age between spouses, above the usual gap (True) and below it (False)."""
_USUAL_GAP, _ADULT = 4.0, 18


@attrs.frozen
class Limits:
    """The limits for guessing kin: the widest age gap between spouses, and a parent's age at a birth, in years."""

    widest_gap: float = 15.0
    parent_ages: tuple[float, float] = (15.0, 50.0)


@attrs.frozen
class Habits:
    """The patterns in a table of people that help to guess kin, such as the usual age gap between spouses."""

    limits: Limits
    husband_older_by: float
    relations: frozenset[Relation | None]
    """The relations to the head that occur in the table. One that never occurs may be listed as "other relative"."""
    lists_families: bool
    """True if the table usually lists an in-law directly after their spouse."""
    names_partners: bool
    """True if the table's column of partners has an answer for anyone."""

    @classmethod
    def of(cls, homes: Sequence[Sequence[Person]], limits: Limits) -> "Habits":
        """Measure a table's patterns, such as the usual age gap between spouses, from all its households."""
        gaps, follows = [_USUAL_GAP], []
        for home in homes:
            heads = [one for one in home if one.relation in (HEAD, SPOUSE)]
            if len(heads) == 2 and heads[0].female != heads[1].female:
                gaps.append((heads[0].age - heads[1].age) * (1 if heads[1].female else -1))
            in_laws = [
                {before.relation, one.relation} in _SPOUSE_RELATIONS
                and before.female != one.female
                and _may_be_married(before)
                for before, one in pairwise(home)
                if one.relation in _IN_LAWS.values() and _may_be_married(one)
            ]
            follows += in_laws if len(in_laws) > 1 else []
        everyone = [one for home in homes for one in home]
        return cls(
            limits,
            husband_older_by=median(gaps) if len(gaps) > 10 else _USUAL_GAP,
            relations=frozenset(one.relation for one in everyone),
            lists_families=sum(follows) > 0.8 * len(follows),
            names_partners=any("partner" in one.answered for one in everyone),
        )


def find_head(home: Sequence[Person], habits: Habits) -> Person | None:
    """Return a household's head, or None, after correcting its members' relations so that it has at most one head.

    If a couple are both listed as "head", or both as "spouse", the man becomes the head and the woman his spouse. Any
    other extra head becomes an "other relative".

    Some tables never use "head" or "spouse", and list roles such as father, mother and son. In a household with a son
    or daughter, the father and mother are then treated as a couple who are both listed as "head".
    """
    if habits.relations.isdisjoint((HEAD, SPOUSE)) and any(one.relation is CHILD for one in home):
        for parent in (one for one in home if one.relation is PARENT):  # "father, mother, son" are roles, with no head
            parent.relation = HEAD
    heads = sorted((one for one in home if one.relation is HEAD), key=lambda one: (one.female, -one.age))
    spouses = [one for one in home if one.relation is SPOUSE]
    if not heads and len(men := [one for one in spouses if not one.female]) == 1 < len(spouses):
        heads, men[0].relation = men, HEAD
    for other in heads[1:]:
        is_spouse = other.female != heads[0].female and _may_be_married(other) and _may_be_married(heads[0])
        other.relation = SPOUSE if is_spouse else OTHER
    return heads[0] if heads else None


def pair_parents(home: Sequence[Person]) -> None:
    """Marry each child's mother and father, if they live together, are not close kin and are free to marry.

    The father may already have a wife, and the mother then becomes a further wife. The parents of the youngest child
    are paired first.
    """
    for child in sorted(home, key=lambda one: one.age):
        mother, father = child.mother, child.father
        if mother and father and _is_free(mother) and mother.home == father.home and not mother.is_close_kin(father):
            first = father.partner
            if _is_free(father) or (first and first.partner is father):
                _wed(mother, father)


def pair_couples(home: Sequence[Person], head: Person | None, habits: Habits, *, is_whole: bool) -> None:
    """Guess the couples in one household, and link them as partners.

    Those who are listed as a spouse are married to the household's `head`, if that is possible. The other members are
    paired in the way that is likeliest overall, given their ages and relations to the head.

    A member with no stated marital status is included in that pairing only if the table names nobody's partner and
    `is_whole` is True, which means that no filter has removed any of the household's members.
    """
    from scipy.optimize import linear_sum_assignment

    for spouse in sorted((one for one in home if one.relation is SPOUSE), key=lambda one: -one.age):
        if head and _is_free(spouse, despite_single=True) and _can_marry(head, spouse):
            _wed(spouse, head)
    free = [one for one in home if _is_free(one) and (one.status or (is_whole and not habits.names_partners))]
    women, men = [one for one in free if one.female], [one for one in free if not one.female]
    if women and men:
        after = {one: before for before, one in pairwise(home)} if habits.lists_families else {}
        costs = np.array([[min(_pairing_cost(woman, man, habits, after), 0) for man in men] for woman in women])
        for her, his in zip(*linear_sum_assignment(costs), strict=True):
            if costs[her, his] < 0:
                _wed(women[her], men[his])
    for woman in (one for one in women if one.relation in (PARENT, PARENT_IN_LAW) and one.status and not one.partner):
        fathers = [one for one in home if one.relation is woman.relation and one.partner and not one.female]
        if len(fathers) == 1 and _can_marry(fathers[0], woman):  # his further wife
            _wed(woman, fathers[0])


def _pairing_cost(woman: Person, man: Person, habits: Habits, after: dict[Person, Person]) -> float:
    """Return how unlikely it is that a woman and a man are a couple, compared with their both being unpaired.

    The result is a cost (a negative log-likelihood), and a negative one favours the pairing. `after` maps each person
    to the one who is listed just before them, since some surveys list spouses together.
    """
    pair, gap = {woman.relation, man.relation}, man.age - woman.age
    are_married = woman.status is man.status is MaritalStatus.MARRIED
    unnamed = any(pair == {own, OTHER} and in_law not in habits.relations for own, in_law in _IN_LAWS.items())
    if woman.is_close_kin(man):
        return 0
    if pair in ({PARENT}, {PARENT_IN_LAW}):
        return -_BOTH_UNPAIRED / (1 + abs(gap - habits.husband_older_by))
    if pair in _SPOUSE_RELATIONS:
        cost = 0.0
    elif (pair in _LIKELY or unnamed) and (
        are_married or (woman.relation is OTHER and man.relation in (GRANDCHILD, NEPHEW))
    ):
        cost = 2.0
    elif (are_married and pair in _POSSIBLE) or None in pair:
        cost = 3.0
    else:
        return 0
    if abs(gap) > habits.limits.widest_gap and not (are_married and pair in _SPOUSE_RELATIONS):
        cost += 3.0 if pair in _SPOUSE_RELATIONS else _BOTH_UNPAIRED
    for one in (woman, man):
        if one.status is None and one.relation is not CHILD_IN_LAW and one.age < _ADULT:
            cost += (_ADULT - one.age) * 2 if pair in _SPOUSE_RELATIONS else _BOTH_UNPAIRED
    excess = gap - habits.husband_older_by
    cost += (excess / _SPREAD_YEARS[excess > 0]) ** 2 / 2
    in_law, own = (man, woman) if man.relation in _IN_LAWS.values() else (woman, man)
    return cost - _BOTH_UNPAIRED - LISTED_TOGETHER * (after.get(in_law) is own)


def _may_be_married(person: Person) -> bool:
    return person.status in (None, MaritalStatus.MARRIED) and person.age >= YOUNGEST_SPOUSE


def _is_free(person: Person, *, despite_single: bool = False) -> bool:
    """Return whether a partner may be guessed for a person: they have none, and their row does not rule one out.

    With `despite_single`, a marital status of single does not rule one out. That is for someone who is also listed as
    the spouse of the household's head.
    """
    is_slip = (
        despite_single
        and not person.is_gone
        and person.status is MaritalStatus.SINGLE
        and person.age >= YOUNGEST_SPOUSE
    )
    return person.partner is None and "partner" not in person.answered and (_may_be_married(person) or is_slip)


def _can_marry(person: Person, spouse: Person) -> bool:
    """Return whether `person` can take `spouse` as a first or an additional spouse.

    The two must be of opposite sexes and not close kin, and `person` must be at least 10 years old. A married `person`
    can add a spouse only if they are their own partner's first spouse, so a second wife cannot. An unmarried `person`
    must not have left the village for good, and the column `partner` must be blank in their row. Whether `spouse` is
    free and old enough is not checked here.
    """
    is_first = (
        person.partner.partner is person if person.partner else "partner" not in person.answered and not person.is_gone
    )
    return (
        is_first
        and person.female != spouse.female
        and not person.is_close_kin(spouse)
        and person.age >= YOUNGEST_SPOUSE
    )


def _wed(spouse: Person, person: Person) -> None:
    """Marry `spouse` to `person`, by making each the other's `partner`.

    If `person` is already married, they keep their first spouse as `partner`, and only `spouse.partner` is set.
    """
    spouse.partner, person.partner = person, person.partner or spouse
