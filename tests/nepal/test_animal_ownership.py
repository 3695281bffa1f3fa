"""S10. Fig. 9's lines are unpublished, so each test gives its own."""

from collections import Counter

import pytest
from hamlet import Hamlet, baseline, herd_lines, turning
from pytest import approx

from ecs_village.components import SexKind
from ecs_village.systems.nepal.herds import number_to_keep, worth


def farm(*, steps=1, fields=50, **lines):
    village = Hamlet("Demography", "Household", steps=steps, settings=herd_lines(**lines))
    home = village.household(fields=fields)
    village.man(home)
    return village, home


def group(name, line):
    return baseline().override(herd_lines(**{name: line})).parameters.livestock.groups[name]


@pytest.mark.slow
def test_s10_the_number_kept_is_a_rounded_line_in_the_number_of_adults():
    goats = group("goats", (-1, 0.7))  # -1, -0.3, 0.4, 1.1, 1.8, 2.5
    assert [number_to_keep(goats, adults, ropani=5) for adults in range(6)] == [0, 0, 0, 1, 2, 3]


def test_s10_land_caps_the_bovines_at_none_one_two_or_three():
    bovines = group("bovines", (9, 0))
    caps = {5: 0, 5.5: 1, 10.5: 1, 11: 2, 16: 2, 16.5: 3, 21.5: 3, 22: 9}
    assert {ropani: number_to_keep(bovines, 2, ropani) for ropani in caps} == caps


def test_s10_a_cap_does_not_raise_the_number_of_bovines():
    assert number_to_keep(group("bovines", (1, 0)), 2, ropani=20) == 1


@pytest.mark.parametrize(("fields", "bovines"), [(10, 0), (11, 1), (22, 2)])
def test_s10_a_household_buys_only_the_bovines_that_its_half_ropani_fields_support(fields, bovines):
    village, home = farm(fields=fields, bovines=(5, 0))
    village.run()
    assert len(village.herd(home)) == bovines


def test_s10_chickens_are_bought_at_14_days_for_400_and_goats_at_112_days_for_5000():
    village, home = farm(steps=3, poultry=(3, 0), goats=(2, 0))
    assert village.flows("animal_purchase") == {1: -3 * 400 - 2 * 5_000}
    bought = Counter((animal.kind, 1 - animal.born) for animal in village.herd(home))
    assert bought == {("chickens", 14): 3, ("goats", 112): 2}


def test_s10_chickens_and_goats_are_bought_of_either_sex():
    village, home = farm(poultry=(60, 0), goats=(60, 0))
    village.run()
    females = Counter(animal.kind for animal in village.herd(home) if animal.sex == "female")
    assert females == approx({"chickens": 30, "goats": 30}, abs=12)


def test_s10_two_fifths_of_the_bovines_bought_are_buffalo_all_at_548_days():
    village, _ = farm(fields=0, bovines=(20, 0))
    homes = [village.household(fields=44) for _ in range(12)]
    for home in homes:
        village.man(home)
    paid = village.flows("animal_purchase")
    herd = [animal for home in homes for animal in village.herd(home)]
    kinds = Counter(animal.kind for animal in herd)
    assert kinds["buffalo"] / 240 == approx(0.4, abs=0.095)  # three standard errors
    assert paid == {1: -10_000 * kinds["buffalo"] - 3_000 * (240 - kinds["buffalo"])}
    assert {1 - animal.born for animal in herd} == {548}


def test_s10_the_first_bovine_is_female_and_the_rest_are_male():
    village, home = farm(bovines=(4, 0))
    village.run()
    assert [animal.sex for animal in village.herd(home)] == ["female", "male", "male", "male"]


def test_s10_a_household_that_has_only_an_ox_still_buys_a_male():
    village, home = farm(bovines=(2, 0))
    village.animal(home, "cattle", "male", 2_000)
    village.run()
    assert [animal.sex for animal in village.herd(home)] == ["male", "male"]


def test_s10_an_eighteenth_birthday_adds_to_the_herd():
    village, home = farm(steps=4, goats=(0, 1))
    village.woman(home, turning(18, on=3))
    assert village.flows("animal_purchase") == {1: -5_000, 3: -5_000}


def test_s10_after_a_death_the_youngest_animals_are_sold_for_what_they_are_worth():
    village, home = farm(steps=3, goats=(0, 2))
    village.woman(home, dies_on=2)
    goats = {age: village.animal(home, "goats", "male", age - 2) for age in (600, 421, 700, 215)}
    # 421 and 215 days are a half and a sixth of the way from 112 to 730.
    assert village.flows("animal_sale") == approx({2: (5_000 + 2_600 / 2) + (5_000 + 2_600 / 6)})
    assert [age for age, goat in goats.items() if village.exists(goat)] == [600, 700]


def test_s10_the_youngest_bovine_is_sold_whatever_its_kind_or_sex():
    village, home = farm(bovines=(2, 0))
    village.animal(home, "buffalo", "male", 3_000)
    village.animal(home, "cattle", "female", 1_000)
    village.animal(home, "cattle", "male", 2_000)
    assert village.flows("animal_sale") == {1: 3_000}
    assert [animal.sex for animal in village.herd(home)] == ["male", "male"]


@pytest.mark.parametrize(
    ("kind", "sex", "bought", "slaughtered", "first", "last"),
    [
        ("chickens", "male", 14, 183, 400, 1_200),
        ("chickens", "female", 14, 1_825, 400, 1_200),
        ("goats", "female", 112, 730, 5_000, 7_600),
        ("buffalo", "female", 548, 3_650, 10_000, 28_000),
        ("buffalo", "male", 548, 5_110, 10_000, 42_000),
        ("cattle", "male", 548, 6_570, 3_000, 3_000),
    ],
)
def test_s10_worth_rises_in_a_straight_line_from_purchase_to_slaughter(kind, sex, bought, slaughtered, first, last):
    animal = baseline().parameters.livestock.kinds[kind]
    values = [worth(animal, SexKind(sex), age) for age in (bought, bought + 100, slaughtered)]
    assert values == approx([first, first + (last - first) * 100 / (slaughtered - bought), last])
