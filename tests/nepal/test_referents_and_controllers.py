"""E1: who is a household's referent, and who controls each member's money."""

import pytest
from hamlet import Hamlet, life_course, turning

from ecs_village.components import Household


@pytest.fixture
def village():
    return Hamlet("Demography", "Household", steps=5)


@pytest.fixture
def home(village):
    return village.household()


def referent(village, home, on=1):
    village.until(on)
    return village.get(home, Household).referent


def test_e1_the_referent_is_the_youngest_adult_man_without_siblings_at_home(village, home):
    _, grandmother = village.couple(home, 70)
    father = village.son(grandmother, 45)
    mother = village.wife(father, 43)
    village.son(mother, 22)
    village.daughter(mother, 12)
    assert referent(village, home) == father


def test_e1_an_only_son_becomes_the_referent_on_his_eighteenth_birthday(village, home):
    father, mother = village.couple(home)
    son = village.son(mother, turning(18, on=3))
    assert [referent(village, home, on=2), referent(village, home, on=3)] == [father, son]


def test_e1_a_son_becomes_the_referent_when_his_last_sibling_leaves(village, home):
    father, mother = village.couple(home)
    son = village.son(mother, 25)
    village.daughter(mother, 20, marries_on=3)
    assert [referent(village, home, on=2), referent(village, home, on=3)] == [father, son]


def test_e1_without_such_a_man_the_referent_is_the_youngest_widow(village, home):
    village.widow(home, 80)
    mother = village.widow(home, 50)
    village.son(mother, 25)
    village.daughter(mother, 20)
    assert referent(village, home) == mother


def test_e1_without_a_widow_the_referent_is_the_youngest_adult_man_despite_his_siblings(village, home):
    mother = village.widow(home, dies_on=1)
    village.son(mother, 30)
    younger = village.son(mother, 25)
    village.daughter(mother, 20)
    assert referent(village, home) == younger


def test_e1_without_any_adult_man_the_referent_is_the_youngest_adult_woman(village, home):
    village.woman(home, 30)
    younger = village.woman(home, 20)
    village.woman(home, 17)
    village.man(home, 16)
    assert referent(village, home) == younger


def test_e1_a_permanent_migrant_is_never_the_referent(village, home):
    father, mother = village.couple(home)
    village.son(mother, 25, career="migrated")
    assert referent(village, home) == father


def test_e1_the_household_controls_the_referent_his_wife_forebears_daughters_and_pupils(village, home):
    _, great_grandmother = village.couple(home, 90)
    grandmother = village.wife(village.son(great_grandmother, 68), 66)
    father = village.son(grandmother, 45)
    mother = village.wife(father, 43)
    village.daughter(mother, 21, career="salaried_1")
    village.son(mother, 16, career="college")
    village.son(mother, 10)
    village.son(mother, 2)
    assert referent(village, home) == father
    assert {village.controller(member) for member in village.members(home)} == {home}


def test_e1_the_household_controls_the_referents_widowed_daughter_in_law(village, home):
    grandfather, grandmother = village.couple(home, 70)
    husband = village.son(grandmother, 40, dies_on=1)
    widow = village.wife(husband, 38)
    child = village.son(widow, 10)
    assert referent(village, home) == grandfather
    assert {village.controller(member) for member in (grandfather, grandmother, widow, child)} == {home}


def test_e1_a_son_who_has_left_education_controls_himself_his_wife_and_his_children(village, home):
    _, mother = village.couple(home)
    elder, younger = village.son(mother, 30), village.son(mother, 16)
    wife = village.wife(elder)
    family = [elder, wife, village.son(wife, 6), village.daughter(wife, 3)]
    village.until(1)
    assert {village.controller(member) for member in family} == {elder}
    assert village.controller(younger) == younger
    assert village.controller(mother) == home


def test_e1_the_sons_of_a_widowed_referent_control_their_own_money(village, home):
    mother = village.widow(home)
    sons = [village.son(mother, 25), village.son(mother, 20)]
    village.until(1)
    assert [village.controller(son) for son in sons] == sons


def test_e1_a_son_becomes_his_own_controller_on_the_day_he_leaves_college():
    village = Hamlet("Career", "Household", steps=100, settings=life_course())
    home = village.household()
    son = village.son(village.couple(home)[1], 17, career="college")
    village.until(99)
    assert village.controller(son) == home
    village.until(100)
    assert village.controller(son) == son


def test_e1_a_son_who_becomes_the_referent_brings_his_cash_and_debt_to_the_household(village):
    home = village.household(cash=1_000)
    son = village.son(village.couple(home)[1], turning(18, on=3), cash=5_000, debt=700)
    assert village.flows("transfer", home) == {3: 5_000}
    assert village.controller(son) == home
    assert (village.account(home).cash, village.account(home).debt) == (6_000, 700)


def test_e1_a_controller_receives_his_dependants_income_and_pays_their_costs():
    village = Hamlet("Income", "Expense", "Household", steps=31)
    home = village.household()
    _, mother = village.couple(home)
    son = village.son(mother, 25, cash=0)
    village.wife(son, career="salaried_1")
    village.daughter(mother, 20, career="salaried_2")
    assert village.flows("salary", son) == {31: 12_000}
    assert village.flows("salary", home) == {31: 15_000}
    assert village.flows("other_living", son)[5] == -2 * 27
    assert village.flows("other_living", home)[5] == -3 * 27
