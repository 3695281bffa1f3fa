"""Infer mothers and fathers from relations to the head, marital statuses and ages. This rule is from no paper."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, log
from typing import NamedTuple

from ecs_village.components import MaritalStatus
from ecs_village.systems.people.columns import Relation
from ecs_village.systems.people.persons import YOUNGEST_PARENT, Person
from ecs_village.systems.people.relations import (
    CHILD,
    CHILD_IN_LAW,
    GRANDCHILD,
    HEAD,
    LISTED_TOGETHER,
    NEPHEW,
    OTHER,
    PARENT,
    PARENT_IN_LAW,
    SIBLING,
    SIBLING_IN_LAW,
    SPOUSE,
    UNRELATED,
    Habits,
)

_PARENTS: dict[Relation | None, tuple[Relation, ...]] = {
    HEAD: (PARENT,),
    SIBLING: (PARENT,),
    SPOUSE: (PARENT_IN_LAW,),
    SIBLING_IN_LAW: (PARENT_IN_LAW,),
    CHILD: (HEAD, SPOUSE),
    GRANDCHILD: (CHILD, CHILD_IN_LAW),
    NEPHEW: (SIBLING, SIBLING_IN_LAW),
    PARENT: (OTHER,),
    OTHER: (OTHER, GRANDCHILD, NEPHEW),
    UNRELATED: (UNRELATED,),
    None: tuple(Relation),
}
"""For each relation to the head, the relations that such a person's parents may have."""
_STATED = {(HEAD, PARENT), (SIBLING, PARENT), (SPOUSE, PARENT_IN_LAW), (CHILD, HEAD)}
"""Pairs of a child's and a parent's relations to the head that imply parenthood directly, such as child and head."""
_WIVES = MaritalStatus.MARRIED, MaritalStatus.WIDOWED

# All of these values are assumptions. A cost is a negative log-likelihood.
_FIRST_BIRTH = 12.0, 9.5, 0.45
"""The distribution of a mother's age at her first birth: a minimum, and a log-normal's median and spread above it."""
_INTERVAL = 2.9, 0.45
"""The median, in years, and the spread of the log-normal interval between births."""
_RARE, _UNLIKELY, _LAST_RESORT = 5.0, 2.5, 20.0
_FERTILE_UNTIL = 38
_FEWER_ARE_CHILDLESS = 19, 27
"""The ages between which it becomes unlikely that a wife has no child."""
_BEAM_WIDTH = 40
"""The width of the beam search: the number of partial assignments of children to parents that are kept."""


class Option(NamedTuple):
    """A possible parent for a child, with a cost that is higher the less likely the link is."""

    parent: Person
    """The possible mother, or a possible father if he has no wife who could be the mother."""
    cost: float


def find_parents(home: Sequence[Person], habits: Habits, oldest_asked: Mapping[str, float]) -> None:
    """Infer the mothers and fathers within one household, and set them on its people.

    Args:
        home: The household's members, whose couples have already been paired.
        habits: The patterns that the whole table shows, such as the usual gap in age between spouses.
        oldest_asked: For "mother" and "father", the age of the oldest person for whom the table answers that question.
            Surveys often ask it only of children, so a blank for someone older does not mean that the parent is absent.
    """

    def is_open(child: Person, name: str, parent: Person | None = None) -> bool:
        """Return whether a child's mother or father (as `name` says) may be guessed.

        Take the mother as an example. If the child's row says who or where she is, she is never guessed. If the table
        gives nobody's mother, she may always be guessed.

        If the table gives other people's mothers, a blank normally means that she lives elsewhere or has died. She may
        then be guessed only if the child's father is blank too, and one of two things holds.

        The first is that the relations to the household's head show `parent` to be the mother. The second is that the
        survey probably skipped the question, because the child is older than anyone for whom it was answered. The child
        must then have a specific relation to the head, and not "other relative" or "unrelated".
        """
        if name in child.answered or name not in oldest_asked:
            return name not in child.answered
        is_stated = parent is not None and (child.relation, parent.relation) in _STATED
        was_not_asked = child.age > oldest_asked[name] and child.relation not in (None, OTHER, UNRELATED)
        return not child.answered & {"mother", "father"} and (is_stated or was_not_asked)

    options = {
        child: found
        for child in sorted(home, key=lambda one: -one.age)
        if child.mother is None and (found := list(_options(child, home, habits)))
    }
    for child, parent in _assign_children(options, home, habits).items():
        for one in (parent, parent.partner):
            name = "mother" if one and one.female else "father"
            is_theirs = one is parent or (one and name == "father" and (child.relation, one.relation) in _STATED)
            if one and is_theirs and is_open(child, name, one) and _could_be_parent(one, child, home, habits):
                setattr(child, name, one)
    for child in home:
        man = child.mother.partner if child.mother else None
        if man and not child.father and is_open(child, "father", man) and _could_be_parent(man, child, home, habits):
            child.father = man


def _options(child: Person, home: Sequence[Person], habits: Habits) -> Iterator[Option]:
    """Yield each member of the household who could be a child's parent, with a cost that is higher if less likely.

    The candidates are mostly mothers. A man is one only if the relations to the household's head make him the father,
    or if he has been married and has no wife in the household. Nothing is yielded for a "child" who married into the
    household.
    """
    if _has_married_in(child):
        return
    relations = dict.fromkeys(_PARENTS.get(child.relation, ()), 0.0)
    for unnamed in {GRANDCHILD, NEPHEW} - habits.relations if child.relation is OTHER else ():
        relations |= dict.fromkeys(_PARENTS[unnamed], _UNLIKELY)
    for parent in (one for one in home if not one.is_gone):
        spouse, gap = parent.partner, parent.age - child.age
        # A grandson's wife is in his generation, whatever she is listed as.
        place = spouse.relation if spouse and parent.relation in (None, OTHER, CHILD_IN_LAW) else parent.relation
        cost = relations.get(place) if place else _UNLIKELY * (child.relation is not None)
        if cost is None or child in (parent, spouse) or child.partner is parent or child.relation is CHILD_IN_LAW:
            continue
        if not _is_old_enough(parent, child, habits) or (child.father and child.father is not spouse):
            continue
        if (child.relation, parent.relation) in _STATED:
            is_plausible = gap >= habits.limits.parent_ages[0] and parent.female
            yield Option(parent, 0 if is_plausible else _LAST_RESORT if spouse and not parent.female else _RARE)
        elif parent.female and gap <= habits.limits.parent_ages[1]:
            if spouse or parent.relation in (SPOUSE, CHILD_IN_LAW) or parent.status not in (None, MaritalStatus.SINGLE):
                yield Option(parent, cost)
            elif parent.status is None:
                yield Option(parent, cost + _UNLIKELY)
        elif not parent.female and not spouse and parent.status not in (None, MaritalStatus.SINGLE):
            is_young_enough = gap - habits.husband_older_by <= habits.limits.parent_ages[1]
            if is_young_enough:
                yield Option(parent, cost + 1)


def _has_married_in(person: Person) -> bool:
    """Return whether a person probably joined the household by marriage, and so has no parents in it.

    If a couple's relations to the household's head do not show which of them moved, it is assumed to be the wife.
    """
    if person.relation not in (None, OTHER, UNRELATED, SIBLING_IN_LAW, PARENT):
        return False
    if person.partner and person.partner.relation not in (None, person.relation):
        return person.relation is not None or person.female
    return person.female and (person.partner is not None or person.status in _WIVES)


def _is_old_enough(parent: Person, child: Person, habits: Habits) -> bool:
    is_stated = (child.relation, parent.relation) in _STATED
    return parent.age - child.age >= (YOUNGEST_PARENT if is_stated else max(habits.limits.parent_ages[0], 1))


def _could_be_parent(parent: Person, child: Person, home: Sequence[Person], habits: Habits) -> bool:
    """Return whether someone is old enough to be a child's parent, and is not the child's spouse or parent-in-law."""
    spouses = [one for one in home if one.partner is child or child.partner is one]
    return _is_old_enough(parent, child, habits) and not any(parent in (one, one.mother, one.father) for one in spouses)


def _assign_children(
    options: Mapping[Person, list[Option]], home: Sequence[Person], habits: Habits
) -> dict[Person, Person]:
    """Choose a parent for each child in a household, looking for the likeliest combination of choices.

    `options` lists each child's possible parents, and the result maps each child to the chosen one. The children are
    taken from the eldest down, and after each child only the 40 likeliest combinations so far are kept (a beam search).
    """
    listed_under = _listed_under(options, home) if habits.lists_families else {}
    given = {one: one.mother for one in home if one.mother}
    ways: list[tuple[float, dict[Person, Person]]] = [(0.0, {})]
    for child, choices in options.items():
        extended = []
        for total, chosen in ways:
            for parent, cost in choices:
                siblings = [one.age for one, theirs in (*given.items(), *chosen.items()) if theirs is parent]
                age = parent.age - (0 if parent.female else habits.husband_older_by)
                cost += _birth_cost(age, child.age, siblings) - LISTED_TOGETHER * (listed_under.get(child) is parent)
                extended.append((total + cost, chosen | {child: parent}))
        ways = sorted(extended, key=lambda way: way[0])[:_BEAM_WIDTH]
    return ways[0][1]


def _listed_under(options: Mapping[Person, list[Option]], home: Sequence[Person]) -> dict[Person, Person]:
    """Map each child to the possible parent whose row is the closest above the child's own in the table.

    Surveys often list children directly after their own parents. `options` gives each child's possible parents. The
    result is empty unless some child is listed between two possible parents, since the order otherwise says nothing.
    """
    line = {one: number for number, one in enumerate(home)}
    lines = {child: [line[one] for one, cost in found if cost < _LAST_RESORT] for child, found in options.items()}
    if not any(min(parents) < line[child] < max(parents) for child, parents in lines.items() if parents):
        return {}
    above = {child: [at for at in parents if at < line[child]] for child, parents in lines.items()}
    return {child: home[max(parents)] for child, parents in above.items() if parents}


def _birth_cost(mothers_age: float, age: float, siblings: list[float]) -> float:
    """Return how unlikely it is that a woman of `mothers_age` is the mother of a child of `age`, both in years.

    The result is a cost (a negative log-likelihood), so lower is likelier. `siblings` holds the ages of the children
    who are already assigned to her.
    """
    at_birth = mothers_age - age
    cost = max(at_birth - _FERTILE_UNTIL, 0) / 3
    if siblings:
        interval = min(abs(other - age) for other in siblings)
        return cost + min(_log_normal(interval, *_INTERVAL), _RARE) + len(siblings) / 4
    earliest, usual, spread = _FIRST_BIRTH
    first = _log_normal(at_birth - earliest, usual, spread)
    first = min(first, _RARE if at_birth > earliest + usual else _LAST_RESORT / 2)  # her eldest may have left home
    youngest, oldest = _FEWER_ARE_CHILDLESS
    return cost + first - _UNLIKELY * min(max((mothers_age - youngest) / (oldest - youngest), 0), 1)


def _log_normal(value: float, median: float, spread: float) -> float:
    """Return the negative log-density of a log-normal distribution at a value, without its constant term."""
    return log(value) + (log(value / median) / spread) ** 2 / 2 if value > 0 else inf
