"""Recording a marriage and a descent, whichever model decides on them."""

from collections.abc import Iterable

from ecs_village.clock import DAYS_PER_YEAR
from ecs_village.components import Age, Kin, MaritalStatus, Marriage, Sex
from ecs_village.simulation import Simulation


def join(sim: Simulation, husband: int, wife: int, step: int) -> None:
    """Record a marriage on a step, and the family that it founds."""
    family = (*sim.get(husband, Kin).born_into, sim.key(wife))
    for spouse, partner in ((husband, wife), (wife, husband)):
        kin, marriage = sim.get(spouse, Kin), sim.get(spouse, Marriage)
        kin.partner, kin.founded = partner, family
        marriage.age_days = round((step - sim.get(spouse, Age).born) * DAYS_PER_YEAR / sim.clock.unit.per_year)
        marriage.status = MaritalStatus.MARRIED


def make_child_of(sim: Simulation, child: int, mother: int) -> None:
    kin, hers = sim.get(child, Kin), sim.get(mother, Kin)
    kin.mother, kin.father, kin.born_into = mother, hers.partner, hers.founded


def years_old(sim: Simulation, villager: int) -> float:
    return (sim.clock.step - sim.get(villager, Age).born) / sim.clock.unit.per_year


def trace_descent(sim: Simulation, eldest_first: Iterable[int]) -> None:
    """Name the family that each of some people was born into, from their parents."""
    for villager in eldest_first:
        kin = sim.get(villager, Kin)
        if (parent := kin.father or kin.mother) is not None:
            kin.born_into = family_of(sim, parent)


def family_of(sim: Simulation, parent: int) -> tuple[int, ...]:
    """The line that `join` gives a couple. A lone parent's goes on from their own, as their partner's is unknown."""
    partner = sim.get(parent, Kin).partner or parent
    wife, husband = (parent, partner) if sim.get(parent, Sex).female else (partner, parent)
    return (*sim.get(husband, Kin).born_into, sim.key(wife))
