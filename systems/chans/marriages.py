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
    """A single woman marries a local man, chosen by age and ethnicity, or a man from elsewhere (Marry).

    An unmarried woman within `demography.marriage.ages` looks for a husband with the chance
    `demography.marriage.chance`. With the chance `demography.marriage.outsider_share` he is from elsewhere: he has her
    ethnicity and schooling, is older by a draw from `demography.marriage.gaps`, and joins her household. Our own
    options `demography.marriage.brides_leave` and `demography.marriage.men_bring_wives` let her leave instead, and let
    men marry from elsewhere.

    Otherwise she takes the first whom she accepts of the unmarried men of an age to marry, in a random order and
    without her close kin. She accepts with the chance `e * w(gap) / max(w)`, where w is the weight of their gap in age,
    and e is `demography.marriage.across_groups` for another ethnicity and one for her own. Under
    `demography.marriage.matching` she can instead draw the gap first. She moves to his household with her young
    children, or stays single if she accepts nobody.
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
    """A couple part, and the wife sets up a household of her own (Divorce).

    Each marriage is considered once a step, by the wife, and ends with the chance `demography.marriage.divorce`. Both
    become single, and can marry again. A birth that was due does not happen. She leaves alone: that the children stay
    in their father's household is our own reading.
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
    """Marry a single person to a local man or to someone from elsewhere.

    A woman who accepts no local man stays single.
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
    """Log a wedding, and tell each `Host` of it for each resident spouse. `kind` is "local", "in" or "out"."""
    sim.log("marriage", residents[0], kind)
    for host in hosts(sim):
        for villager in residents:
            host.marrying(sim, villager, leaves=kind != "in" and sim.get(villager, Sex).female)


def move_in(sim: Simulation[HasDemography], bride: int, household: int) -> None:
    """Move a bride and her young children into a household, and tell each `Host` if that leaves her old one empty."""
    hers = sim.get(bride, Member).household
    move(sim, [bride, *young_children(sim, bride)], household)
    if not sim.get(hers, Household).members:
        for host in hosts(sim):
            host.merging(sim, hers, household)


def create_spouse(sim: Simulation[HasDemography], villager: int, gap_years: float) -> int:
    """Create a spouse from elsewhere in a villager's household, and return the spouse's entity.

    The spouse has the villager's ethnicity and schooling. The husband is older by `gap_years`, except that the spouse
    is always old enough to marry and, if a man, within `husband_ages`.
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
