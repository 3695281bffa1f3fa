"""Who is married to whom, and whose children they are, where a survey does not say. The paper has no such rule."""

from collections.abc import Mapping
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
            men = [villager for villager in settled if villager not in women]
            pair_by_age(sim, [woman for woman in women if past_marrying_age(sim, woman)], men)
            mothers = {
                likeliest_mother(sim, villager, women) if "mother" in unknown else sim.get(villager, Kin).mother
                for villager in members
            }
            pair_by_age(sim, [woman for woman in women if woman in mothers], men)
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
    """The woman and man whose ages are nearest to a usual couple's marry first."""
    rules, widest = sim.parameters.marriage, sim.parameters.population.survey.widest_gap
    grooms = [man for man in men if years_old(sim, man) >= rules.youngest_bride]
    gaps = {(woman, man): years_old(sim, man) - years_old(sim, woman) for woman in women for man in grooms}
    usual = fmean(rules.wife_younger_by)
    for woman, man in sorted(gaps, key=lambda pair: abs(gaps[pair] - usual)):
        if abs(gaps[woman, man]) <= widest and may_marry(sim, woman, man):
            marry(sim, woman, man)


def past_marrying_age(sim: Simulation, woman: int) -> bool:
    """Whether most women have married by her age."""
    return bool(sim.parameters.marriage.female.remaining(np.array(years_old(sim, woman))) < 1 / 2)


def likeliest_mother(sim: Simulation, child: int, women: list[int]) -> int | None:
    kin, population = sim.get(child, Kin), sim.parameters.population
    if kin.father is not None:
        women = [wife] if (wife := sim.get(kin.father, Kin).partner) else []
    in_law = kin.partner and sim.get(kin.partner, Kin).mother
    (least, most), usual = population.survey.parent_ages, fmean(population.families.mother_older_by)
    gaps = {woman: years_old(sim, woman) - years_old(sim, child) for woman in women}
    possible = [woman for woman in women if woman not in (child, kin.partner, in_law) and least <= gaps[woman] <= most]
    # A girl who is too young to be taken for a wife is likelier to be the child's sister.
    wives = [woman for woman in possible if sim.get(woman, Kin).partner or past_marrying_age(sim, woman)]
    return min(wives or possible, key=lambda woman: abs(gaps[woman] - usual), default=None)


def may_marry(sim: Simulation, woman: int, man: int) -> bool:
    hers, his = sim.get(woman, Kin), sim.get(man, Kin)
    related = {woman, hers.mother, hers.father} & {man, his.mother, his.father} - {None}
    together = sim.get(woman, Member).household == sim.get(man, Member).household
    return together and not related and hers.partner is None and his.partner is None


def marry(sim: Simulation, woman: int, man: int) -> None:
    sim.get(woman, Kin).partner, sim.get(man, Kin).partner = man, woman
