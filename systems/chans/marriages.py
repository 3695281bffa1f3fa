"""Marriages and divorces, from the pseudo-code's procedures Marry and Divorce."""

from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np

from ecs_village import Simulation
from ecs_village.components import Age, Household, Kin, MaritalStatus, Member, Sex, SexKind
from ecs_village.systems.chans.census import Floats, People
from ecs_village.systems.chans.chances import from_bins
from ecs_village.systems.chans.demography import HasDemography
from ecs_village.systems.chans.hosting import (
    background_like,
    create_person,
    establish_household,
    hosts,
    move,
    remove_person,
    unmarried_children,
    unmarry,
    welcome,
)
from ecs_village.systems.chans.loop import Process
from ecs_village.systems.chans.matching import SingleMen
from ecs_village.systems.people.families import join, part


class MarriageSystem(Process):
    """A single woman marries a local man, chosen by age and ethnicity, or a man from elsewhere.

    An unmarried woman within `demography.marriage.ages` looks for a husband with the chance
    `demography.marriage.chance`. With the chance `demography.marriage.outsider_share`, the husband is from elsewhere.
    He then has her ethnicity and schooling, is older by a draw from `demography.marriage.gaps`, and joins her
    household. Two options are our own: `demography.marriage.brides_leave` lets her leave the area instead, and
    `demography.marriage.men_bring_wives` lets local men marry women from elsewhere.

    Otherwise she considers the local unmarried men of an age to marry, in a random order, and marries the first that
    she accepts. Her close kin are left out. She accepts a man with the chance `e * w(gap) / max(w)`. Here w is the
    weight of their difference in age in `demography.marriage.gaps`, and e is one for a man of her own ethnicity and
    `demography.marriage.across_groups` for any other. If `demography.marriage.matching` is `gap_first`, she instead
    picks the difference in age at random, and then a man of that age.

    A woman who marries a local man moves to his household with her young children. A woman who accepts nobody stays
    single.

    This is the procedure Marry in the pseudo-code of An et al. (2014).
    """

    turn, purpose = 6, "chans.marriage"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        rules = sim.parameters.demography.marriage
        everyone = People(sim)
        men = everyone.aged(rules.ages_of(women=False)) & (rules.men_bring_wives > 0)
        looking = np.where(everyone["female"], everyone.aged(rules.ages), men)
        return everyone.where((everyone["married"] == 0) & looking)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        rules = sim.parameters.demography.marriage
        return rules.chance.per_step(people) * np.where(people["female"], 1, rules.men_bring_wives)

    def action(self, sim: Simulation[HasDemography]) -> Callable[[int], None]:
        return partial(marry, sim, SingleMen(sim))


class DivorceSystem(Process):
    """A couple divorce, and the wife sets up a household of her own.

    In each step, a marriage ends with the chance `demography.marriage.divorce`. If that chance depends on age or other
    traits, the wife's are used. Both spouses become single, and can marry again. A birth that was due does not happen.
    The wife leaves alone, and by our own interpretation the children stay in their father's household.

    This is the procedure Divorce in the pseudo-code of An et al. (2014).
    """

    turn, purpose = 4, "chans.divorce"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        """Return the women who have a husband in the model, so that each marriage is considered once."""
        everyone = People(sim)
        return everyone.where(everyone["female"] * everyone["partner"] > 0)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        return sim.parameters.demography.marriage.divorce.per_step(people)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        if sim.get(villager, Kin).partner is not None:
            sim.log("divorce", villager)
            for spouse in (*part(sim, villager), villager):
                unmarry(sim, spouse, MaritalStatus.SINGLE)
            establish_household(sim, [villager], "divorce")


def marry(sim: Simulation[HasDemography], men: SingleMen, villager: int) -> None:
    """Find a spouse for the single person `villager`, and hold the wedding.

    A woman marries one of the local `men` or a man from elsewhere. She stays single if she looks locally and accepts
    nobody. If `villager` is a man, he marries a woman from elsewhere.
    """
    if sim.get(villager, Kin).partner is not None:
        return
    rules = sim.parameters.demography.marriage
    rng, is_woman = sim.rng("chans.spouse", villager), sim.get(villager, Sex).female
    outsider_luck, leaving_luck, gap_luck = rng.random(3).tolist()
    if is_woman and outsider_luck >= rules.outsider_share:
        if (husband := men.husband_for(villager, rng)) is not None:
            celebrate(sim, [villager, husband], "local")
            move_in(sim, villager, sim.get(husband, Member).household)
            join(sim, husband, villager, sim.clock.step)
    elif is_woman and leaving_luck < rules.brides_leave:
        celebrate(sim, [villager], "out")
        for one in (*young_children(sim, villager), villager):
            remove_person(sim, one, "married")
    else:
        celebrate(sim, [villager], "in")
        spouse = create_spouse(sim, villager, float(from_bins(rules.gaps, gap_luck)))
        join(sim, *((spouse, villager) if is_woman else (villager, spouse)), sim.clock.step)
        welcome(sim, spouse, "married")


def celebrate(sim: Simulation[HasDemography], residents: list[int], kind: str) -> None:
    """Log a wedding, and tell the rest of the model, which may, for example, charge the families for it.

    `residents` lists the spouses who already live here. Each `Host` system's `marrying` is called for each of them.
    `kind` is "local" if both spouses live here, "in" if one arrives from elsewhere, and "out" if the bride moves away.
    """
    sim.log("marriage", residents[0], kind)
    for host in hosts(sim):
        for villager in residents:
            host.marrying(sim, villager, leaves=kind != "in" and sim.get(villager, Sex).female)


def move_in(sim: Simulation[HasDemography], bride: int, household: int) -> None:
    """Move a bride and her young children into `household`.

    If that leaves her old household empty, each `Host` system's `merging` is called, so that the model can pass on the
    old household's property.
    """
    hers = sim.get(bride, Member).household
    move(sim, [bride, *young_children(sim, bride)], household)
    if not sim.get(hers, Household).members:
        for host in hosts(sim):
            host.merging(sim, hers, household)


def create_spouse(sim: Simulation[HasDemography], villager: int, gap_years: float) -> int:
    """Create a spouse from elsewhere for `villager`, in the villager's household, and return the spouse's entity id.

    The spouse has the villager's ethnicity and schooling, and the husband is `gap_years` older than the wife. If that
    would make the new spouse too young to marry, their age is raised. A new husband's age is also kept within
    `demography.marriage.husband_ages`, if that is set.
    """
    per_year, is_woman = sim.clock.unit.per_year, sim.get(villager, Sex).female
    born = sim.get(villager, Age).born + round(gap_years * per_year) * (-1 if is_woman else 1)
    rules = sim.parameters.demography.marriage
    youngest = rules.ages_of(women=not is_woman)[0]
    if is_woman and rules.husband_ages:
        born = max(born, sim.clock.step - ceil(rules.husband_ages[1] * per_year) + 1)
    return create_person(
        sim,
        sim.get(villager, Member).household,
        SexKind.MALE if is_woman else SexKind.FEMALE,
        born=min(born, sim.clock.step - round(youngest * per_year)),
        background=background_like(sim, villager),
        key=(sim.key(villager), "spouse", sim.clock.step),
    )


def young_children(sim: Simulation[HasDemography], mother: int) -> list[int]:
    """Return the children who live with a mother and are too young to marry. They move with her when she marries."""
    grown = sim.clock.step - sim.parameters.demography.marriage.ages[0] * sim.clock.unit.per_year
    return [child for child in unmarried_children(sim, mother) if sim.get(child, Age).born > grown]
