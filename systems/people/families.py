"""Record marriages and lines of descent, for any model of people.

A line of descent is a tuple of keys that identifies a family. It is the line of the family that one spouse was born
into, followed by the wife's key.
"""

from collections.abc import Iterable, Iterator

from ecs_village import DAYS_PER_YEAR, Simulation
from ecs_village.components import Age, Household, Kin, MaritalStatus, Marriage, Member, Sex


def join(sim: Simulation, husband: int, wife: int, step: int, *, through_wife: bool = False) -> None:
    """Record that two people marry at the time step `step`, and found their family.

    The family's line of descent (the chain of ancestral families by which kin are recognised) continues the husband's
    line, or the wife's if `through_wife` is True. If either person is already married, the new spouse joins that
    existing family instead.
    """
    pairs = (husband, wife), (wife, husband)
    wed = [spouse for spouse, partner in pairs if sim.get(spouse, Kin).partner not in (None, partner)]
    line = sim.get(wife if through_wife else husband, Kin).born_into
    family = family_of(sim, wed[0]) if wed else (*line, sim.key(wife))
    for spouse, partner in pairs:
        if spouse not in wed:
            kin = sim.get(spouse, Kin)
            kin.partner, kin.founded = partner, family
            record_wedding(sim, spouse, step, MaritalStatus.MARRIED)


def record_wedding(sim: Simulation, villager: int, step: int, status: MaritalStatus) -> None:
    """Set a villager's marital status, and record how old they were at their wedding, at the time step `step`."""
    marriage = sim.get(villager, Marriage)
    marriage.age_days = round((step - sim.get(villager, Age).born) * DAYS_PER_YEAR / sim.clock.unit.per_year)
    marriage.status = status
    marriage.spouse_absent = status is MaritalStatus.MARRIED and sim.get(villager, Kin).partner is None


def spouses(sim: Simulation, villager: int) -> list[int]:
    """Return all of a villager's wives or husbands, starting with the first spouse (`Kin.partner`)."""
    if (partner := sim.get(villager, Kin).partner) is None:
        return []
    members = sim.get(sim.get(villager, Member).household, Household).members
    return [partner, *(one for one in members if one != partner and sim.get(one, Kin).partner == villager)]


def part(sim: Simulation, leaver: int) -> list[int]:
    """End the marriages of `leaver`, as at a death or a divorce, and return the spouses who now have no partner.

    For example, if a wife leaves a husband who has a second wife, he stays married and is not returned. Only the
    spouses' `Kin.partner` is changed. The leaver's own link and everyone's marital status are left as they are.
    """
    left_unmarried = []
    for spouse in spouses(sim, leaver):
        others = [one for one in spouses(sim, spouse) if one != leaver]
        sim.get(spouse, Kin).partner = others[0] if others else None
        left_unmarried += [] if others else [spouse]
    return left_unmarried


def couples(sim: Simulation, people: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Yield a (husband, wife) pair for each marriage among some people, once each."""
    for one in people:
        if (partner := sim.get(one, Kin).partner) is not None:
            if sim.get(one, Sex).female:
                yield partner, one
            elif sim.get(partner, Kin).partner != one:
                yield one, partner


def make_child_of(sim: Simulation, child: int, mother: int) -> None:
    """Record `mother` and her current partner as the parents of `child`, and give the child their line of descent."""
    kin, hers = sim.get(child, Kin), sim.get(mother, Kin)
    kin.mother, kin.father, kin.born_into = mother, hers.partner, hers.founded


def years_old(sim: Simulation, villager: int) -> float:
    return (sim.clock.step - sim.get(villager, Age).born) / sim.clock.unit.per_year


def trace_descent(sim: Simulation, eldest_first: Iterable[int]) -> None:
    """Set `Kin.born_into`, the chain of families that a person descends from, for each person with a known parent.

    In `eldest_first`, parents must come before their children.
    """
    for villager in eldest_first:
        kin = sim.get(villager, Kin)
        if (parent := kin.father or kin.mother) is not None:
            kin.born_into = family_of(sim, parent)


def family_of(sim: Simulation, parent: int) -> tuple[int, ...]:
    """Return the line of descent that a parent's children inherit, by which the model later recognises them as kin.

    A line is a tuple of the ids of a person's ancestral families, oldest first, such as (4, 9). A couple's children get
    the husband's line, followed by the id of the couple's own family. That id is the first wife's identifier,
    `sim.key(wife)`. A lone parent's children get that parent's line, followed by the parent's own identifier.
    """
    partner = sim.get(parent, Kin).partner or parent
    parent = sim.get(partner, Kin).partner or parent
    wife, husband = (parent, partner) if sim.get(parent, Sex).female else (partner, parent)
    return (*sim.get(husband, Kin).born_into, sim.key(wife))


def trace_through_wives(sim: Simulation) -> None:
    """Trace a family's ancestry through the wife, if her ancestors are known and her husband's are not.

    The wife's line of descent (her chain of ancestral families) is put in front of the lines of the couple and of all
    their descendants.
    """
    people = [(villager, kin) for villager, (kin,) in sim.query(Kin)]
    for wife, hers in people:
        if hers.born_into and hers.founded == (start := (sim.key(wife),)):
            for _, kin in people:
                if kin.born_into[:1] == start:
                    kin.born_into = (*hers.born_into, *kin.born_into)
                if kin.founded[:1] == start:
                    kin.founded = (*hers.born_into, *kin.founded)
