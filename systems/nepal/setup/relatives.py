"""Who is married to whom, and whose children they are, where a survey does not say. The paper has no such rule."""

from collections.abc import Iterable, Mapping
from statistics import fmean

import numpy as np

from ecs_village.components import Household, Kin, Member, Sex, Stage
from ecs_village.simulation import Simulation
from ecs_village.systems.nepal.kinship import youngest_first
from ecs_village.systems.nepal.setup.families import years_old
from ecs_village.systems.nepal.survey.records import VillagerRecord


def infer_relatives(sim: Simulation, records: Mapping[int, VillagerRecord], unknown: tuple[str, ...]) -> None:
    for _, (home,) in sim.query(Household) if unknown else ():
        members = youngest_first(sim, home.members)[::-1]
        settled = [villager for villager in members if records[villager].career is not Stage.MIGRATED]
        women = [villager for villager in settled if sim.get(villager, Sex).female]
        if "partner" in unknown:
            pair_parents(sim, members)
            pair_by_age(sim, women, [villager for villager in settled if villager not in women])
        for villager in members:
            kin = sim.get(villager, Kin)
            # A wife has come from another household.
            if "mother" in unknown and (kin.father or not (kin.partner and villager in women)):
                kin.mother = likeliest_mother(sim, villager, women)
            if "father" in unknown and kin.mother and (husband := sim.get(kin.mother, Kin).partner):
                youngest = sim.parameters.population.survey.parent_ages[0]
                kin.father = husband if years_old(sim, husband) - years_old(sim, villager) >= youngest else None


def pair_parents(sim: Simulation, members: list[int]) -> None:
    """A child's two parents, if they live together. The youngest child's come first."""
    for child in reversed(members):
        mother, father = (kin := sim.get(child, Kin)).mother, kin.father
        if mother and father and may_marry(sim, mother, father):
            marry(sim, mother, father)


def pair_by_age(sim: Simulation, women: list[int], men: list[int]) -> None:
    """Each woman of an age by which most have married takes the man whose age is nearest to a husband's."""
    rules, widest = sim.parameters.marriage, sim.parameters.population.survey.widest_gap
    for woman in women:
        age = years_old(sim, woman)
        if rules.female.remaining(np.array(age)) < 1 / 2:
            free = (man for man in men if years_old(sim, man) >= rules.youngest_bride and may_marry(sim, woman, man))
            if husband := nearest(sim, free, age, fmean(rules.wife_younger_by), (-widest, widest)):
                marry(sim, woman, husband)


def likeliest_mother(sim: Simulation, child: int, women: list[int]) -> int | None:
    kin, population = sim.get(child, Kin), sim.parameters.population
    if kin.father is not None:
        women = [wife] if (wife := sim.get(kin.father, Kin).partner) else []
    in_law = kin.partner and sim.get(kin.partner, Kin).mother
    candidates = (woman for woman in women if woman not in (child, kin.partner, in_law))
    usual = fmean(population.families.mother_older_by)
    return nearest(sim, candidates, years_old(sim, child), usual, population.survey.parent_ages)


def nearest(
    sim: Simulation, people: Iterable[int], age: float, usual: float, limits: tuple[float, float]
) -> int | None:
    """Whoever is older than an age by most nearly the usual number of years, within limits."""
    gaps = {person: gap for person in people if limits[0] <= (gap := years_old(sim, person) - age) <= limits[1]}
    return min(gaps, key=lambda person: abs(gaps[person] - usual), default=None)


def may_marry(sim: Simulation, woman: int, man: int) -> bool:
    hers, his = sim.get(woman, Kin), sim.get(man, Kin)
    related = {woman, hers.mother, hers.father} & {man, his.mother, his.father} - {None}
    together = sim.get(woman, Member).household == sim.get(man, Member).household
    return together and not related and hers.partner is None and his.partner is None


def marry(sim: Simulation, woman: int, man: int) -> None:
    sim.get(woman, Kin).partner, sim.get(man, Kin).partner = man, woman
