"""S9."""

from collections import Counter

from hamlet import Hamlet, herd_lines

from ecs_village.components import Household, Member
from ecs_village.systems.nepal.fission import field_entitlement

ENOUGH = 625_000 + 35_000


class Brothers:
    """Parents, a married elder son with a child, and a younger son."""

    def __init__(self, *systems, steps=2, cash=ENOUGH, fields=36, paddies=0, settings=None):
        self.village = village = Hamlet("Demography", "Household", *systems, steps=steps, settings=settings)
        self.home = village.household(fields=fields, paddies=paddies)
        self.father, self.mother = village.couple(self.home)
        self.elder = village.son(self.mother, 30, cash=cash)
        wife = village.wife(self.elder)
        self.family = {self.elder, wife, village.daughter(wife, 2)}
        self.younger = village.son(self.mother, 20, cash=0)

    @property
    def new_home(self):
        home = self.village.get(self.elder, Member).household
        assert home != self.home
        return home

    def fields_on(self, step):
        self.village.until(step)
        return len(self.village.plots(self.home)), len(self.village.plots(self.new_home))


def test_s9_a_son_with_one_brother_claims_a_third_of_the_land():
    assert field_entitlement(fields=36, sons=2) == 12


def test_s9_the_entitlement_is_rounded_to_the_nearest_field():
    assert [field_entitlement(34, 2), field_entitlement(35, 2), field_entitlement(50, 3)] == [11, 12, 13]


def test_s9_a_married_elder_son_with_660_000_builds_a_house_for_his_wife_and_children():
    house = Brothers(cash=ENOUGH + 1_000)
    village = house.village
    assert village.events("fission") == [(1, house.elder)]
    assert village.flows("house", house.elder) == {1: -625_000}
    assert village.members(house.new_home) == house.family
    assert village.members(house.home) == {house.father, house.mother, house.younger}
    assert village.account(house.new_home).cash == 36_000
    assert {village.controller(member) for member in house.family} == {house.new_home}
    assert house.fields_on(2) == (24, 12)


def test_s9_after_fission_each_brother_is_the_referent_of_his_household():
    house = Brothers()
    house.village.until(1)
    assert house.village.get(house.new_home, Household).referent == house.elder
    assert house.village.get(house.home, Household).referent == house.younger


def test_s9_a_son_who_is_a_rupee_short_waits_for_his_next_pay():
    house = Brothers(steps=5, cash=ENOUGH - 1)
    house.village.sim.ledger.order(house.elder, "salary", 1, start=4, until=4)
    assert house.village.events("fission") == [(4, house.elder)]


def test_s9_a_rich_single_son_waits_for_his_wedding():
    village = Hamlet("Demography", "Household", steps=4)
    _, mother = village.couple(village.household(fields=36))
    elder = village.son(mother, 30, cash=ENOUGH, marries_on=3)
    village.son(mother, 10)
    assert village.events("fission") == [(3, elder)]


def test_s9_the_youngest_son_stays_to_inherit_however_rich():
    house = Brothers(cash=0)
    house.village.wife(house.younger)
    house.village.daughter(house.mother, 10)
    house.village.sim.ledger.book(house.younger, "opening", 2 * ENOUGH)
    assert house.village.events("fission") == house.village.events("emigration") == []


def test_s9_a_son_whose_younger_brother_has_migrated_inherits_instead():
    village = Hamlet("Household", steps=2)
    _, mother = village.couple(village.household(fields=36))
    village.wife(village.son(mother, 30, cash=ENOUGH))
    village.son(mother, 25, career="migrated")
    village.daughter(mother, 10)
    assert village.events("fission") == village.events("emigration") == []


def test_s9_the_sons_of_a_widow_divide_the_land_in_the_same_way():
    house = Brothers(cash=ENOUGH - 1)
    house.village.dies(house.father, on=1)
    house.village.sim.ledger.order(house.elder, "salary", 1, start=2)
    assert house.fields_on(2) == (24, 12)


def test_s9_young_brothers_count_towards_the_entitlement_and_sisters_do_not():
    house = Brothers(fields=60)
    house.village.son(house.mother, 4)
    house.village.daughter(house.mother, 15)
    assert house.fields_on(1) == (45, 60 / (3 + 1))


def test_s9_a_son_entitled_to_under_six_ropani_migrates_with_his_family_and_his_money():
    house = Brothers(fields=34)  # 34 / 3 rounds to 11 fields, or 5.5 ropani
    village = house.village
    assert {villager for _, villager in village.events("emigration")} == house.family
    assert village.events("fission") == []
    assert village.flows("closing", house.elder) == {1: -ENOUGH}
    assert len(village.plots(house.home)) == 34


def test_s9_an_entitlement_that_rounds_up_to_six_ropani_is_enough():
    assert Brothers(fields=35).fields_on(1) == (23, 12)


def test_s9_a_son_takes_the_free_fields_at_once_and_the_rest_as_they_are_harvested():
    house = Brothers("Crop", steps=20, fields=3)
    for crop, number in (("cabbage", 5), ("cauliflower", 10), ("wheat", 18)):
        house.village.fields(house.home, number, crop)
    held = [house.fields_on(step)[1] for step in (1, 14, 15, 18, 19, 20)]
    assert held == [3, 3, 3 + 5, 3 + 5, 12, 12]
    assert set(house.village.flows("crop_sale", house.home)) == {15, 19}
    assert house.village.flows("crop_sale", house.new_home) == {}


def test_s9_the_parents_keep_their_paddies_even_when_those_are_the_only_free_fields():
    house = Brothers("Crop", steps=15, fields=0, paddies=4)
    house.village.fields(house.home, 32, "cabbage")
    assert house.fields_on(14) == (36, 0)
    assert house.fields_on(15) == (24, 12)
    assert sum(plot.paddy for plot in house.village.plots(house.home)) == 4


def test_s9_two_sons_who_leave_on_one_day_get_equal_shares():
    house = Brothers(fields=60)
    second = house.village.son(house.mother, 28, cash=ENOUGH)
    house.village.wife(second)
    # 60 / (3 + 1) = 15, and then 45 / (2 + 1) = 15.
    assert house.fields_on(1) == (30, 15)
    assert len(house.village.plots(house.village.get(second, Member).household)) == 15


def test_s9_fields_that_are_owed_to_one_son_are_not_shared_again_with_the_next():
    house = Brothers("Crop", steps=15, fields=0)
    house.village.fields(house.home, 60, "cabbage")
    house.village.wife(house.village.son(house.mother, 28, cash=ENOUGH))
    assert house.fields_on(15) == (30, 15)


def test_s9_a_son_keeps_his_claim_if_his_parents_household_ends_before_the_harvest():
    house = Brothers(steps=3, fields=0)
    village = house.village
    village.fields(house.home, 36, "wheat")
    for villager in (house.father, house.mother, house.younger):
        village.dies(villager, on=2)
    village.run()
    assert not village.exists(house.home)
    assert [plot.crop for plot in village.plots(house.new_home)] == ["wheat"] * 12


def test_s9_both_households_fit_their_herds_to_their_adults_that_day():
    house = Brothers(settings=herd_lines(goats=(0, 1)))
    village = house.village
    for _ in range(5):
        village.animal(house.home, "goats", "male", 200)
    village.until(1)
    assert Counter(animal.kind for animal in village.herd(house.new_home)) == {"goats": 2}
    assert len(village.herd(house.home)) == 3
    assert village.account(house.new_home).cash == 35_000 - 2 * 5_000


def test_s9_the_new_household_pays_its_members_costs_from_the_next_day():
    house = Brothers("Expense", steps=3, cash=ENOUGH + 1_000)
    assert house.village.flows("other_living", house.elder) == {1: -3 * 27}
    assert house.village.flows("other_living", house.new_home) == {2: -3 * 27, 3: -3 * 27}
