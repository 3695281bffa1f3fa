"""I1-I6. The survey's ages are unpublished, so each village here is drawn from ages of the test's own."""

from collections import Counter
from functools import cache
from statistics import mean

import numpy as np
import pytest
from hamlet import baseline, herd_lines, life_course
from pytest import approx

import ecs_village as ev
from ecs_village.components import Age, Career, Fertility, Household, Kin, Lifespan, Marriage, Member, Sex
from ecs_village.systems.nepal.backgrounds import education_at
from ecs_village.systems.nepal.setup.families import household_types

TYPES = ("lone", "couple", "nuclear", "with_grandmother", "with_grandparents", "with_daughter_in_law", "complex")
LUCK = (np.arange(100) + 0.5) / 100
HALF_A_YEAR = 0.5 + 2 / 365


@cache
def village_of(kind, age, households=12):
    """Wives are 3 years younger, and have three children, 4 or 2 years apart, from the age of 22."""
    families = {
        "types": {name: {"weight": int(name == kind), "ages": [age]} for name in TYPES},
        "sizes": {name: {"shares": [0, 0, 1]} for name in baseline().parameters.population.families.sizes},
        "first_birth_ages": [22],
        "birth_intervals": [2, 4],
        "mother_older_by": [25],
    }
    settings = {
        "steps": 0,
        "population": {"households": households, "families": families},
        "marriage.wife_younger_by": [3],
    }
    course = life_course(
        leave={"stages": ["farming"], "sex": "male", "age": 20, "to": "abroad"},
        come_home={"stages": ["abroad"], "age": 30, "to": "labouring"},
    )
    return ev.Simulation(baseline().override(settings | herd_lines() | course))


def years(sim, villager):
    return -sim.get(villager, Age).born / 365


def homes(sim):
    return [home.members for _, (home,) in sim.query(Household)]


def man_aged(sim, members, age):
    """The one whom the household was built around: the youngest married man of about this age."""
    husbands = [man for man in members if not sim.get(man, Sex).female and sim.get(man, Kin).partner]
    man = min(husbands, key=lambda man: years(sim, man))
    assert years(sim, man) == approx(age, rel=0.051)
    return man


def children_of(sim, mother):
    children = [child for child, (kin,) in sim.query(Kin) if kin.mother == mother]
    return sorted(children, key=lambda child: -years(sim, child))


def population(weights, households=14):
    types = {name: {"weight": weight} for name, weight in zip(TYPES, weights, strict=True)}
    settings = {"population.households": households, "population.families.types": types}
    return baseline().override(settings).parameters.population


def test_i1_the_village_has_14_households_and_every_type_whatever_the_luck():
    for luck in LUCK:
        types = household_types(baseline().parameters.population.families, 14, luck)
        assert (len(types), set(types)) == (14, set(TYPES))


def test_i1_universal_sampling_keeps_each_type_within_one_of_its_expected_number():
    weights = (3, 1, 7, 2, 4, 2, 1)
    rules = population(weights)
    samples = [Counter(household_types(rules.families, 14, luck)) for luck in LUCK]
    for name, weight in zip(TYPES, weights, strict=True):
        expected, counts = 14 * weight / 20, [sample[name] for sample in samples]
        assert set(counts) == {int(expected), int(expected) + 1}
        assert mean(counts) == approx(expected, abs=0.011)


def test_i1_a_lone_villager_is_of_either_sex_and_within_5_percent_of_an_observed_age():
    sim = village_of("lone", 60, households=40)
    villagers = [villager for [villager] in homes(sim)]
    ages = [years(sim, villager) for villager in villagers]
    assert 57 <= min(ages) < 58 and 62 < max(ages) <= 63
    assert sum(sim.get(villager, Sex).female for villager in villagers) == approx(20, abs=9)


def test_i1_a_couple_is_a_man_and_a_wife_younger_by_an_observed_gap():
    sim = village_of("couple", 60)
    for members in homes(sim):
        husband = man_aged(sim, members, 60)
        wife = sim.get(husband, Kin).partner
        assert set(members) == {husband, wife}
        assert sim.get(wife, Sex).female
        assert years(sim, husband) - years(sim, wife) == approx(3, abs=HALF_A_YEAR)


def test_i1_no_wife_is_under_eighteen():
    sim = village_of("couple", 20)
    assert min(years(sim, wife) for wife, _ in sim.query(Fertility)) >= 18


def test_i1_a_nuclear_familys_children_are_spaced_by_observed_intervals():
    sim = village_of("nuclear", 40)
    sexes = set()
    for members in homes(sim):
        father = man_aged(sim, members, 40)
        mother = sim.get(father, Kin).partner
        children = children_of(sim, mother)
        ages = [years(sim, child) for child in children]
        assert set(members) == {father, mother, *children} and len(children) == 3
        assert {sim.get(child, Kin).father for child in children} == {father}
        assert years(sim, mother) - ages[0] == approx(22, abs=HALF_A_YEAR)
        assert {round(gap, 2) for gap in -np.diff(ages)} <= {2, 4}
        sexes |= {sim.get(child, Sex).kind for child in children}
    assert sexes == {"female", "male"}


def test_i1_children_whose_births_lie_ahead_are_not_yet_in_the_family():
    sim = village_of("nuclear", 26)  # the eldest is under 4, so the third cannot have been born
    assert {len(members) for members in homes(sim)} <= {3, 4}
    assert min(years(sim, villager) for villager, _ in sim.query(Member)) >= 0


@pytest.mark.parametrize("kind", ["with_grandmother", "with_grandparents"])
def test_i1_a_nuclear_family_may_have_the_mans_mother_or_both_his_parents(kind):
    sim = village_of(kind, 40, households=5)
    for members in homes(sim):
        man = man_aged(sim, members, 40)
        kin = sim.get(man, Kin)
        assert set(members) == {man, kin.partner, *children_of(sim, kin.partner), kin.mother, kin.father} - {None}
        assert years(sim, kin.mother) - years(sim, man) == approx(25, abs=HALF_A_YEAR)
        if kind == "with_grandmother":
            assert (kin.father, sim.get(kin.mother, Marriage).status) == (None, "widowed")
        else:
            assert sim.get(kin.mother, Kin).partner == kin.father
            assert years(sim, kin.father) - years(sim, kin.mother) == approx(3, abs=HALF_A_YEAR)


def test_i1_with_a_daughter_in_law_the_eldest_son_is_married_childless_and_lives_with_his_siblings():
    sim = village_of("with_daughter_in_law", 24)
    for members in homes(sim):
        son = man_aged(sim, members, 24)
        kin = sim.get(son, Kin)
        eldest, *younger = children_of(sim, kin.mother)
        assert eldest == son
        assert set(members) == {kin.father, kin.mother, son, kin.partner, *younger}
        assert [sim.get(sibling, Marriage).status for sibling in younger] == ["single", "single"]


def test_i1_a_complex_household_adds_a_married_brother_under_three_years_older():
    sim = village_of("complex", 33, households=5)
    for members in homes(sim):
        man = man_aged(sim, members, 33)
        kin = sim.get(man, Kin)
        brother, younger = children_of(sim, kin.mother)
        assert younger == man and years(sim, brother) - years(sim, man) == approx(2, abs=0.01)
        children = children_of(sim, kin.partner)
        assert children
        assert set(members) == {kin.father, kin.mother, man, kin.partner, *children, brother} | {
            sim.get(brother, Kin).partner
        }
        assert {sim.ledger.account(member) for member in (kin.partner, *children)} == {man}


@pytest.mark.parametrize(
    ("first_day", "last_day", "percent"),
    [
        (0, 2_089, {("preschool", "none"): 100}),
        (2_090, 5_739, {("school", "none"): 100}),
        (5_740, 6_569, {("college", "slc"): 50, ("farming", "slc"): 50}),
        (6_570, 28 * 365 - 1, {("farming", "plus_two"): 25, ("farming", "slc"): 25, ("farming", "none"): 50}),
        (28 * 365, 45 * 365 - 1, {("farming", "slc"): 25, ("farming", "none"): 75}),
        (45 * 365, 100 * 365, {("farming", "none"): 100}),
    ],
)
def test_i2_education_follows_the_papers_bands_of_age(first_day, last_day, percent):
    for age_days in (first_day, last_day):
        careers = [education_at(age_days, luck, baseline().parameters.population.schooling) for luck in LUCK]
        assert Counter((career.stage, career.education) for career in careers) == percent


def test_i2_the_first_children_are_in_the_stage_for_their_age():
    sim = village_of("nuclear", 35)
    stages = {(-age.born >= 2_090, career.stage) for _, (age, career) in sim.query(Age, Career) if -age.born < 5_740}
    assert stages == {(False, "preschool"), (True, "school")}


def test_i3_a_career_is_where_s1s_junctures_would_have_led_by_that_age_and_sex():
    sim, seen = village_of("with_daughter_in_law", 24), set()
    for villager, (career, sex) in sim.query(Career, Sex):
        age = years(sim, villager)
        if age >= 18 and career.education != "plus_two":
            assert career.stage == ("farming" if sex.female or age < 20 else "abroad" if age < 30 else "labouring")
            seen.add(career.stage)
    assert seen == {"farming", "abroad", "labouring"}


def test_i3_a_quarter_of_those_with_the_plus_two_and_nobody_else_have_salaried_jobs():
    careers = [career for _, (career,) in village_of("couple", 23, households=100).query(Career)]
    salaried = [career.education for career in careers if career.stage == "salaried_1"]
    assert set(salaried) == {"plus_two"}
    assert len(salaried) / sum(career.education == "plus_two" for career in careers) == approx(0.25, abs=0.18)


def test_i4_the_single_are_destined_to_marry_later_than_their_present_age():
    sim = village_of("with_daughter_in_law", 24)
    waits = [m.age_days + age.born for _, (m, age) in sim.query(Marriage, Age) if m.status == "single" and m.age_days]
    assert len(waits) > 12 and min(waits) > 0


def test_i4_a_wife_married_before_her_eldest_was_born_and_her_husband_on_the_same_day():
    sim = village_of("nuclear", 40)
    for wife, (_, kin) in sim.query(Fertility, Kin):
        hers, his = (sim.get(one, Age).born + sim.get(one, Marriage).age_days for one in (wife, kin.partner))
        assert hers == his <= sim.get(children_of(sim, wife)[0], Age).born


def test_i4_a_childless_wife_married_in_the_past():
    sim = village_of("couple", 23, households=100)
    weddings = [age.born + marriage.age_days for _, (_, age, marriage) in sim.query(Fertility, Age, Marriage)]
    assert min(weddings) < -365 and max(weddings) <= 0


def test_i5_a_mother_desires_at_least_the_children_she_has_and_plans_a_birth_only_if_more():
    sim = village_of("nuclear", 27)
    plans = {wife: plan for wife, (plan,) in sim.query(Fertility)}
    for wife, plan in plans.items():
        assert plan.desired_children >= plan.children == len(children_of(sim, wife))
        assert (plan.next_birth is not None) == (plan.desired_children > plan.children)
    assert min(plan.next_birth for plan in plans.values() if plan.next_birth is not None) >= 1


def test_i5_a_wife_married_over_9_78_years_without_a_child_desires_none():
    sim = village_of("couple", 33, households=30)
    plans = {True: [], False: []}
    for _, (plan, age, marriage) in sim.query(Fertility, Age, Marriage):
        wedding = age.born + marriage.age_days
        plans[-wedding > 9.78 * 365].append(plan.desired_children)
        assert plan.next_birth is None or 0 < plan.next_birth <= wedding + 9.78 * 365 + 1
    assert set(plans[True]) == {0} and max(plans[False]) > 0


def test_i5_a_mother_whose_last_child_is_over_9_86_years_old_desires_no_more():
    sim = village_of("nuclear", 47)  # the mother is 41 to 47, and her last was born by the time she was 30.5
    assert {(plan.desired_children, plan.next_birth) for _, (plan,) in sim.query(Fertility)} == {(3, None)}


def test_i5_a_wife_over_fifty_plans_no_birth():
    assert {plan.next_birth for _, (plan,) in village_of("couple", 60).query(Fertility)} == {None}


def test_i6_even_the_very_old_are_destined_to_die_later_than_their_present_age():
    sim = village_of("couple", 90)
    left = [(life.age_days + age.born) / 365 for _, (life, age) in sim.query(Lifespan, Age)]
    assert min(left) > 0
    assert 1 < mean(left) < 6


@pytest.mark.parametrize("residence", ["patrilocal", "matrilocal"])
def test_a_widowed_share_of_nuclear_households_are_a_widow_and_her_children(residence):
    types = {name: {"weight": int(name == "nuclear"), "ages": [35]} for name in TYPES}
    values = {"population.families": {"types": types, "widowed_share": 1}, "customs.residence": residence}
    sim = ev.Simulation(baseline().override(values | {"population.households": 4, "steps": 40}), check=True)
    for _, (home,) in sim.query(Household):
        widow, *children = sorted(home.members, key=lambda member: sim.get(member, Age).born)
        assert sim.get(widow, Sex).female and sim.get(widow, Marriage).status == "widowed"
        assert children and {sim.get(child, Kin).mother for child in children} == {widow}
    sim.run()
