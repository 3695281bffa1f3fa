"""S4, S5 and Sc2."""

from collections import Counter
from statistics import mean

import pytest
from hamlet import WOMANS_FOOD, Hamlet, life_course
from pytest import approx

from ecs_village.components import Career, Fertility, Kin, Lifespan, Marriage, Member, Sex


@pytest.fixture
def village():
    return Hamlet("Expense", "Demography", "Household", steps=4)


@pytest.fixture
def home(village):
    return village.household()


def brides(number, groom_age=30, settings=None):
    """The women whom some men marry on step 1."""
    village = Hamlet("Demography", steps=1, settings={"record.every": "never", **(settings or {})})
    home = village.household()
    grooms = [village.man(home, groom_age, marries_on=1) for _ in range(number)]
    village.run()
    return village, [village.get(groom, Kin).partner for groom in grooms]


@pytest.fixture(scope="module")
def weddings():
    return {rate: brides(200, settings={"fertility.rate": rate, "fertility.spread": 0.85}) for rate in (1.6, 2.1)}


@pytest.fixture(scope="module")
def births():
    """200 first births on step 1, to mothers who desire two children."""
    village = Hamlet("Demography", steps=1, settings={"record.every": "never"})
    home = village.household()
    mothers = [village.wife(village.man(home), desires=2, gives_birth_on=1) for _ in range(200)]
    return village, mothers, [child for _, child in village.events("birth")]


def test_s4_a_daughter_leaves_on_marrying_and_her_parents_pay_100_000(village, home):
    parents = village.couple(home)
    daughter = village.daughter(parents[1], 20, marries_on=2)
    assert village.events("marriage") == [(2, daughter)]
    assert village.flows("wedding") == village.flows("wedding", home) == {2: -100_000}
    assert village.members(home) == set(parents)


def test_s4_a_widowed_mother_pays_the_dowry_alone(village, home):
    village.daughter(village.widow(home), 20, marries_on=2)
    assert village.flows("wedding", home) == {2: -100_000}


def test_s4_an_independent_father_pays_his_own_daughters_dowry(village, home):
    _, grandmother = village.couple(home, 70)
    village.son(grandmother, 40, cash=0)
    father = village.son(grandmother, 45, cash=0)
    village.daughter(village.wife(father, 43), 20, marries_on=2)
    assert village.flows("wedding", father) == {2: -100_000}
    assert village.flows("wedding", home) == {}


def test_s4_a_household_ends_when_its_only_member_marries_out(village, home):
    village.woman(home, 20, marries_on=2)
    assert village.flows("wedding") == {}
    assert not village.exists(home)


def test_s4_a_migrants_wedding_costs_his_parents_100_000_and_ends_his_part(village, home):
    parents = village.couple(home)
    village.son(parents[1], 25, career="migrated", marries_on=2)
    assert village.flows("wedding") == village.flows("wedding", home) == {2: -100_000}
    assert [villager for villager, _ in village.sim.query(Member)] == list(parents)


@pytest.mark.parametrize("career", ["farming", "abroad"])
def test_s4_any_other_son_brings_home_a_wife_and_each_side_gives_them_100_000(village, home, career):
    _, mother = village.couple(home)
    village.daughter(mother, 10)
    son = village.son(mother, 25, career=career, cash=0, marries_on=2)
    assert village.flows("wedding", son) == {2: 200_000}
    assert village.flows("wedding", home) == {2: -100_000}
    wife = village.get(son, Kin).partner
    assert village.get(wife, Sex).female and village.get(wife, Kin).partner == son
    assert village.get(wife, Marriage).status == village.get(son, Marriage).status == "married"
    assert wife in village.members(home)
    assert village.controller(wife) == son


def test_s4_a_groom_whose_parents_are_dead_receives_only_the_brides_parents_gift(village, home):
    village.man(home, 25, marries_on=2)
    assert village.flows("wedding") == {2: 100_000}


def test_s4_an_only_sons_household_gains_just_the_brides_parents_gift(village, home):
    village.son(village.couple(home)[1], 25, marries_on=2)
    assert village.flows("wedding", home) == {2: -100_000 + 200_000}


def test_s4_a_wife_is_younger_by_a_drawn_gap_give_or_take_half_a_year():
    village, wives = brides(40, settings={"marriage.wife_younger_by": [2, 6]})
    gaps = [30 + 1 / 365 - village.age_days(wife) / 365 for wife in wives]
    assert all(min(abs(gap - 2), abs(gap - 6)) <= 0.5 + 1 / 365 for gap in gaps)
    assert min(gaps) < 2 and max(gaps) > 6


@pytest.mark.parametrize("groom_age", [16, 20])
def test_s4_no_wife_is_under_eighteen(groom_age):
    village, wives = brides(20, groom_age, {"marriage.wife_younger_by": [1, 6]})
    assert min(village.age_days(wife) for wife in wives) >= 18 * 365


def test_s4_a_wife_arrives_with_an_education_a_career_and_a_death_to_come():
    work = life_course(work={"stages": ["farming"], "sex": "female", "age": 19, "to": "labouring"})
    village, wives = brides(60, 24, work | {"marriage.wife_younger_by": [2]})
    careers = [village.get(wife, Career) for wife in wives]
    assert {career.education for career in careers} == {"none", "slc", "plus_two"}
    assert {career.stage for career in careers if career.education != "plus_two"} == {"labouring"}
    assert all(village.get(wife, Lifespan).age_days > village.age_days(wife) for wife in wives)


@pytest.mark.slow
def test_s4_39_percent_of_first_births_come_within_a_year_of_the_wedding(weddings):
    village, wives = weddings[2.1]
    plans = [village.get(wife, Fertility) for wife in wives]
    assert all((plan.next_birth is None) == (plan.desired_children == 0) for plan in plans)
    waits = [plan.next_birth - 1 for plan in plans if plan.desired_children]
    assert mean(wait <= 365 for wait in waits) == approx(0.39, abs=0.105)  # three standard errors


@pytest.mark.parametrize("rate", [1.6, 2.1])
def test_sc2_new_wives_desire_the_scenarios_mean_number_of_children(weddings, rate):
    village, wives = weddings[rate]
    desired = [village.get(wife, Fertility).desired_children for wife in wives]
    assert mean(desired) == approx(rate, abs=0.18)  # three standard errors
    assert mean(1 <= number <= 3 for number in desired) > 0.75


def test_s5_a_newborn_is_in_pre_school_in_its_parents_household_and_on_their_account(village, home):
    _, grandmother = village.couple(home)
    village.daughter(grandmother, 10)
    father = village.son(grandmother, 30, career="abroad", cash=0)
    mother = village.wife(father, desires=1, gives_birth_on=2)
    [(step, child)] = village.events("birth")
    assert (step, village.age_days(child)) == (2, 4 - 2)
    assert (village.get(child, Kin).mother, village.get(child, Kin).father) == (mother, father)
    assert village.get(child, Career).stage == "preschool"
    assert child in village.members(home)
    alone, both = -WOMANS_FOOD, -WOMANS_FOOD * 1.37
    assert village.flows("food", father) == approx({1: alone, 2: alone, 3: both, 4: both})


def test_s5_a_mother_with_all_the_children_she_desires_plans_no_more(village, home):
    mother = village.wife(village.man(home), desires=1, gives_birth_on=2)
    village.run()
    plan = village.get(mother, Fertility)
    assert (plan.children, plan.next_birth) == (1, None)


def test_s5_a_mother_who_desires_more_has_the_next_within_9_86_years(births):
    village, mothers, _ = births
    waits = [(village.get(mother, Fertility).next_birth - 1) / 365 for mother in mothers]
    assert min(waits) > 0.5 and max(waits) <= 9.86
    assert mean(waits) == approx(44.9 / 12, abs=0.6)


def test_s5_the_wait_for_the_next_birth_follows_the_mothers_band_of_age():
    bands = {"under_30": 2, "thirties": 4, "from_40": 6}
    curves = {band: {"table": [[0, 1], [years, 1], [years + 0.1, 0]]} for band, years in bands.items()}
    village = Hamlet("Demography", steps=1, settings={"fertility.later_births": curves})
    home = village.household()
    mothers = [village.wife(village.man(home), age, desires=2, gives_birth_on=1) for age in (29.9, 30, 39.9, 40)]
    village.run()
    waits = [village.get(mother, Fertility).next_birth / 365 for mother in mothers]
    assert waits == approx([2, 4, 4, 6], abs=0.15)


def test_s5_boys_and_girls_are_equally_likely(births):
    village, _, children = births
    assert Counter(village.get(child, Sex).kind for child in children) == approx({"female": 100, "male": 100}, abs=21)


@pytest.mark.parametrize(("sex", "married_at", "dead_at"), [("female", 20.6, 70.5), ("male", 23.8, 67.5)])
def test_s5_a_newborn_is_destined_to_marry_and_die_by_the_curves_for_its_sex(births, sex, married_at, dead_at):
    village, _, children = births
    cohort = [child for child in children if village.get(child, Sex).kind == sex]
    weddings = [age / 365 for child in cohort if (age := village.get(child, Marriage).age_days) is not None]
    assert mean(weddings) == approx(married_at, abs=1.4)  # three standard errors
    assert mean(village.get(child, Lifespan).age_days / 365 for child in cohort) == approx(dead_at, abs=6.5)
