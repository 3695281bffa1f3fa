"""S1. Figs 3 and 4 are unavailable, so a test that needs one of their junctures gives its own."""

from collections import Counter

import pytest
from hamlet import Hamlet, life_course, turning
from pytest import approx

from ecs_village.components import Career, Education


def with_careers(*systems, steps, **junctures):
    village = Hamlet("Career", *systems, steps=steps, settings=life_course(**junctures))
    return village, village.household()


def stage(village, villager, on):
    village.until(on)
    return village.get(villager, Career).stage


def test_s1_a_child_who_is_five_on_day_100_starts_school_and_a_younger_one_waits_a_year():
    village, home = with_careers(steps=465)
    elder = village.man(home, turning(5, on=100), career="preschool")
    younger = village.woman(home, turning(5, on=101), career="preschool")
    assert [stage(village, elder, on) for on in (99, 100)] == ["preschool", "school"]
    assert [stage(village, younger, on) for on in (464, 465)] == ["preschool", "school"]
    assert village.get(elder, Career).education == "none"


def test_s1_school_ends_with_the_slc_on_the_first_day_100_at_fifteen():
    village, home = with_careers(steps=100)
    leaver = village.man(home, turning(15, on=10), career="school")
    pupil = village.man(home, turning(15, on=101), career="school")
    assert stage(village, leaver, on=99) == "school"
    assert stage(village, leaver, on=100) in ("college", "farming")
    assert village.get(leaver, Career).education == "slc"
    assert stage(village, pupil, on=100) == "school"


def test_s1_college_lasts_two_years_and_ends_with_the_plus_two():
    village, home = with_careers(steps=830)
    pupils = [village.woman(home, turning(15, on=10), career="school") for _ in range(10)]
    student = next(pupil for pupil in pupils if stage(village, pupil, on=100) == "college")
    assert stage(village, student, on=829) == "college"
    assert stage(village, student, on=830) != "college"
    assert village.get(student, Career).education == "plus_two"


def test_s1_a_student_who_is_already_past_seventeen_finishes_on_the_next_day_100():
    village, home = with_careers(steps=100)
    student = village.man(home, 6_560 / 365, career="college")
    assert stage(village, student, on=99) == "college"
    assert stage(village, student, on=100) != "college"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("now", "age", "following", "otherwise", "chance"),
    [
        ("school", 15, "college", "farming", 0.5),
        ("college", 17, "salaried_1", "farming", 0.25),
        ("salaried_1", 25, "salaried_2", "salaried_1", 0.75),
        ("salaried_2", 35, "salaried_3", "salaried_2", 0.5),
        ("salaried_3", 45, "salaried_4", "salaried_3", 0.5),
    ],
)
def test_s1_villagers_advance_with_table_2s_probabilities(now, age, following, otherwise, chance):
    village = Hamlet("Career", steps=103, settings=life_course() | {"record.every": "never"})
    home = village.household()
    cohort = [village.man(home, turning(age, on=100), career=now) for _ in range(200)]
    village.run()
    stages = Counter(village.get(villager, Career).stage for villager in cohort)
    assert set(stages) == {following, otherwise}
    assert stages[following] / 200 == approx(chance, abs=0.105)  # three standard errors


def test_s1_a_graduate_has_only_table_2s_chance_of_a_salary_and_others_have_their_own():
    settings = {"careers.junctures.other_salaried_job.chance": 1, "careers.junctures.go_abroad.chance": 0}
    village = Hamlet("Career", steps=2, settings=settings)
    home = village.household()
    men = [village.man(home, turning(19, on=2)) for _ in range(2)]
    village.get(men[0], Career).education = Education.PLUS_TWO
    assert [stage(village, man, on=2) == "salaried_1" for man in men] == [False, True]


def test_s1_other_junctures_fall_on_a_birthday_and_change_that_days_pay():
    village, home = with_careers("Income", steps=60, retire={"stages": ["salaried_1"], "age": 58, "to": "pension"})
    village.man(home, turning(58, on=32), career="salaried_1")
    assert village.flows("salary") == {31: 12_000}
    assert village.flows("pension") == {32: 10_000, 60: 10_000}


def test_s1_men_and_women_follow_their_own_life_courses():
    village, home = with_careers(steps=2, leave={"stages": ["farming"], "sex": "male", "age": 20, "to": "abroad"})
    man, woman = village.man(home, turning(20, on=2)), village.woman(home, turning(20, on=2))
    assert [stage(village, man, on=2), stage(village, woman, on=2)] == ["abroad", "farming"]


def test_s1_a_birthday_juncture_that_is_already_past_is_not_taken():
    village, home = with_careers(steps=370, leave={"stages": ["farming"], "age": 20, "to": "abroad"})
    assert stage(village, village.man(home, 20.5), on=370) == "farming"


def test_s1_only_a_single_man_migrates_for_good():
    village, home = with_careers(steps=2, leave={"stages": ["farming"], "age": 21, "to": "migrated"})
    single, married = village.man(home, turning(21, on=2)), village.man(home, turning(21, on=2))
    village.wife(married)
    assert [stage(village, single, on=2), stage(village, married, on=2)] == ["migrated", "farming"]


def test_s1_a_migrant_takes_his_savings_with_him():
    village, home = with_careers("Household", steps=3, leave={"stages": ["farming"], "age": 21, "to": "migrated"})
    _, mother = village.couple(home)
    village.daughter(mother, 10)
    son = village.son(mother, turning(21, on=2), cash=9_000)
    assert village.flows("closing", son) == {2: -9_000}
    assert village.account(home).cash == 0
