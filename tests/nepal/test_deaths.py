"""S3."""

import pytest
from hamlet import Hamlet

from ecs_village.components import Animal, Fertility, Household, Kin, Marriage, Member, Plot, Polytunnel


def mortal(steps=4, *systems):
    return Hamlet("Demography", "Household", *systems, steps=steps)


@pytest.fixture
def village():
    return mortal()


@pytest.fixture
def home(village):
    return village.household(cash=500_000)


def independent_son(village, home, **traits):
    """A sister keeps him from being the referent."""
    _, mother = village.couple(home)
    village.daughter(mother, 20)
    return village.son(mother, 30, **traits)


def son_with_his_own_house(village, mother, **traits):
    home, son = village.household(), village.son(mother, 35, **traits)
    village.get(son, Member).household = home
    return home, son


def test_s3_a_villager_dies_at_the_destined_age_and_the_household_pays_200_000(village, home):
    man, woman = village.couple(home)
    village.dies(woman, on=3)
    assert village.events("death") == [(3, woman)]
    assert village.flows("funeral", home) == {3: -200_000}
    assert village.members(home) == {man}


def test_s3_the_dead_cost_nothing_after_their_last_day():
    village = mortal(4, "Expense")
    village.dies(village.couple(village.household())[0], on=2)
    assert village.flows("other_living") == {1: -54, 2: -54, 3: -27, 4: -27}


@pytest.mark.parametrize("first", [0, 1], ids=["widow", "widower"])
def test_s3_the_partner_is_widowed_stays_and_does_not_remarry(village, home, first):
    couple = village.couple(home)
    village.dies(couple[first], on=1)
    survivor = couple[1 - first]
    assert village.events("marriage") == []
    assert village.get(survivor, Marriage).status == "widowed"
    assert village.get(survivor, Kin).partner is None
    assert village.get(home, Household).referent == survivor


def test_s3_a_child_due_within_nine_months_is_born_and_is_the_widows_last():
    village = mortal(1 + 274)
    home = village.household()
    widow = village.wife(village.man(home, 30, dies_on=1), desires=3, gives_birth_on=1 + 274)
    [(step, child)] = village.events("birth")
    assert step == 1 + 274
    assert (village.get(child, Kin).mother, village.get(child, Kin).father) == (widow, None)
    assert village.members(home) == {widow, child}
    assert village.get(widow, Fertility).next_birth is None


def test_s3_a_birth_more_than_nine_months_away_is_cancelled():
    village = mortal(280)
    village.wife(village.man(village.household(), 30, dies_on=1), desires=3, gives_birth_on=1 + 275)
    assert village.events("birth") == []


def test_s3_an_unmarried_controllers_cash_and_debt_pass_to_his_household(village, home):
    son = independent_son(village, home, cash=30_000, debt=4_000, dies_on=2)
    assert village.flows("transfer", son) == {2: -30_000}
    assert (village.account(home).cash, village.account(home).debt) == (500_000 + 30_000 - 200_000, 4_000)


def test_s3_a_controllers_wife_and_children_leave_with_his_cash_and_debt(village, home):
    son = independent_son(village, home, cash=30_000, debt=4_000, dies_on=2)
    staying = village.members(home) - {son}
    wife = village.wife(son, desires=3, gives_birth_on=3)
    family = [wife, village.son(wife, 6), village.daughter(wife, 2)]
    assert sorted(village.events("emigration")) == [(2, villager) for villager in family]
    assert village.members(home) == staying
    assert village.flows("closing", son) == {2: -30_000}
    assert village.flows("write_off", son, "debt_change") == {2: -4_000}
    assert (village.account(home).cash, village.account(home).debt) == (500_000 - 200_000, 0)


def test_s3_the_household_pays_for_the_funeral_of_a_controllers_wife(village, home):
    son = independent_son(village, home, cash=300_000)
    village.wife(son, dies_on=2)
    assert village.flows("funeral", home) == {2: -200_000}
    assert village.account(son).cash == 300_000


def test_s3_a_widowed_controllers_orphans_and_money_stay_with_his_parents(village, home):
    son = independent_son(village, home, cash=30_000, dies_on=2)
    child = village.son(village.wife(son, dies_on=1), 6)
    assert village.flows("transfer", home) == {2: 30_000}
    assert child in village.members(home)
    assert village.controller(child) == home


def test_s3_a_child_with_one_parent_left_is_no_orphan(village, home):
    _, grandmother = village.couple(home, 70)
    own_home, father = son_with_his_own_house(village, grandmother, dies_on=1)
    mother = village.wife(father)
    child = village.son(mother, 6)
    village.run()
    assert village.members(own_home) == {mother, child}


@pytest.mark.parametrize("days", [(1, 2), (2, 1), (2, 2)], ids=["father first", "mother first", "together"])
def test_s3_orphans_move_in_with_their_fathers_parents(village, home, days):
    grandmother = village.widow(home, 70)
    own_home, father = son_with_his_own_house(village, grandmother, dies_on=days[0])
    mother = village.wife(father, dies_on=days[1])
    children = {village.son(mother, 6), village.daughter(mother, 3)}
    village.run()
    assert village.members(home) == {grandmother, *children}
    assert {village.controller(child) for child in children} == {home}
    assert not village.exists(own_home)


def test_s3_an_orphan_who_has_left_school_takes_his_own_savings_to_his_grandparents(village, home):
    _, father = son_with_his_own_house(village, village.widow(home, 70), dies_on=1)
    orphan = village.son(village.wife(father, 35, dies_on=2), 16, cash=3_000)
    accounts = village.run()["accounts"].filter(step=4, account=orphan)
    assert accounts.select("household", "cash").rows() == [(home, 3_000)]


def test_s3_a_child_born_after_his_fathers_death_still_has_his_fathers_parents(village, home):
    grandmother = village.widow(home, 70)
    _, father = son_with_his_own_house(village, grandmother, dies_on=1)
    village.wife(father, desires=1, gives_birth_on=2, dies_on=3)
    [(_, child)] = village.events("birth")
    assert village.members(home) == {grandmother, child}


def test_s3_orphans_without_paternal_grandparents_leave_for_their_mothers_village(village, home):
    village.couple(village.household(), 70)
    mother = village.widow(home, 45, dies_on=2)
    adult, child = village.son(mother, 19), village.daughter(mother, 17)
    assert village.events("emigration") == [(2, child)]
    assert village.members(home) == {adult}


def test_s3_an_adopted_orphan_leaves_when_the_last_grandparent_dies(village, home):
    grandmother = village.widow(home, 70, dies_on=3)
    child = village.son(village.wife(village.son(grandmother, 35, dies_on=1), dies_on=2), 6)
    assert village.events("emigration") == [(3, child)]
    assert not village.exists(home)


def test_s3_a_household_ends_with_its_last_member_and_so_do_its_fields_and_animals():
    village = Hamlet("Demography", "Livestock", "Polytunnel", steps=20)
    home = village.household(cash=500_000, debt=1_000, fields=10)
    village.woman(home, dies_on=2)
    village.animal(home, "goats", "male", 200)
    village.sim.spawn(Polytunnel(home))
    results = village.run()
    assert [village.sim.query(kind) for kind in (Household, Plot, Animal, Polytunnel)] == [[], [], [], []]
    assert results["ledger"]["step"].max() == 2
    assert results["ledger"].select("amount", "debt_change").sum().row(0) == (0, 0)


def test_s3_a_household_ends_when_only_a_permanent_migrant_is_left(village, home):
    son = village.son(village.widow(home, dies_on=2), 25, career="migrated")
    assert village.events("emigration") == [(2, son)]
    assert not village.exists(home)
