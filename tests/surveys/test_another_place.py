"""Crops, animals, calendars, life courses, curves and yields are scenario data."""

import datetime as dt

import polars as pl
import pytest
from real_households import NOBODY_DIES_OR_MARRIES, couple, notes_of, opening, person, surveyed
from villages import flows

import ecs_village as ev
from ecs_village.config.descriptions import describe_parameters

GINGER = {"use": "cash", "planting_day": 5, "harvest_day": 15, "seed_kg": 90, "standard_yield": 500, "price": 40}
PIGS = {
    "group": "pigs",
    "purchase_price": 4000,
    "purchase_age_days": 60,
    "slaughter_price": 16_000,
    "female_life_days": 70,
    "male_life_days": 70,
    "feed_kg": {"maize": 0.8},
}
NO_ANIMALS = {
    **{f"livestock.kinds.{kind}": None for kind in ("chickens", "goats", "cattle", "buffalo")},
    **{f"livestock.groups.{group}": None for group in ("poultry", "goats", "bovines")},
}


def run(steps, values=None, people=None, farm=None, **keys):
    homes = [{"household": "A", **(farm or {})}]
    scenario = surveyed(people or couple(40, 36), homes, steps, NOBODY_DIES_OR_MARRIES | (values or {}), **keys)
    return ev.Simulation(scenario, check=True).run()


def steps_of(results, kind):
    return results["events"].filter(kind=kind)["step"].to_list()


def test_an_added_crop_replaces_the_others_and_is_sold_at_the_users_yield():
    values = {
        **NO_ANIMALS,
        **{f"crops.kinds.{crop}": None for crop in ("potato", "maize", "millet", "wheat", "cabbage", "cauliflower")},
        **{f"food.staples_kg.{crop}": None for crop in ("potato", "maize", "millet", "wheat")},
        "crops.kinds.ginger": GINGER,
        "crops.yields": pl.DataFrame({"year": [2015], "ginger": [300]}),
    }
    results = run(20, values, farm={"land_ropani": 4})
    assert flows(results, "crop_input") == {5: -4 * 90 * 40}
    assert flows(results, "crop_sale") == {15: 4 * 300 * 40}


def test_yields_that_the_table_lacks_are_drawn_as_they_would_have_been():
    table = pl.DataFrame({"year": [2015], "crop": ["cabbage"], "kg_per_ropani": [123.0]})
    drawn, own = (dict(run(20, v)["yields"]["crop", "kg_per_ropani"].rows()) for v in ({}, {"crops.yields": table}))
    assert own == {"cabbage": 123, "cauliflower": drawn["cauliflower"]}


@pytest.mark.slow
def test_an_added_crop_that_would_hardly_be_planted_is_pointed_out():
    def notes(crop, **values):
        return notes_of(lambda: surveyed(values={"crops.kinds.new": GINGER | crop, **values}))

    assert "ratio of 1, against 32" in notes({})  # 20 + 9 + 3
    assert "nobody plants it" in notes({"use": "grain"})
    assert notes({"ratio": 40}) == notes({"use": "grain"}, **{"food.staples_kg.new": 0.1}) == ""


def test_a_field_crop_cannot_share_the_polytunnels_earthquake_losses():
    with pytest.raises(ev.VillageError, match="field_tomatoes"):
        surveyed(values={"crops.kinds.tomatoes": GINGER, "earthquake.enabled": True})


def test_a_crop_that_is_still_eaten_cannot_be_removed():
    with pytest.raises(ev.VillageError, match=r"food\.staples_kg\.rice"):
        surveyed(values={"crops.kinds.rice": None})


@pytest.mark.slow
@pytest.mark.parametrize(("farm", "pigs"), [({"pigs": 5}, 5), ({}, 2)])
def test_an_added_animal_is_counted_fed_and_slaughtered_and_removed_ones_are_gone(farm, pigs):
    values = {**NO_ANIMALS, "livestock.groups.pigs": {"base": 0, "per_adult": 1}, "livestock.kinds.pigs": PIGS}
    results = run(10, values, farm=farm)
    assert "goats" not in results["households"].columns
    assert set(results["households"]["pigs"]) == {pigs}
    assert sum(flows(results, "feed").values()) == pytest.approx(-pigs * 0.8 * 25 * 10)
    assert sum(flows(results, "animal_sale").values()) == pigs * 16_000  # each life has ten days to run at most


def test_festivals_fall_on_the_users_days_from_any_start():
    results = run(10, {"expenses.festival_days": [1, 364]}, [person("ma", "F", 40)], start="2020-12-28")
    assert flows(results, "festival") == {3: -200, 5: -200}
    assert results["households"].filter(step=1)["date"].item() == dt.date(2020, 12, 28)


def test_a_pupil_eats_at_home_on_the_users_days_off():
    """1 January 2015 is a Thursday."""
    food = flows(run(7, {"expenses.days_off": ["friday", "sunday"]}, [person("girl", "F", 11)]), "food")
    assert [food[step] / food[1] for step in range(1, 8)] == pytest.approx([1, 2, 1, 2, 1, 1, 1])


@pytest.mark.parametrize(
    ("start", "careers"),
    [
        ("2015-01-01", ["preschool", "school", "school"]),
        ("2015-04-20", ["school", "school", "farming"]),
        ("2015-04-05", ["preschool", "preschool", "school"]),
    ],
)
def test_drawn_schooling_follows_the_age_on_the_last_10_april(start, careers):
    people = [person(name, "F", age) for name, age in (("a", 5.3), ("b", 5.9), ("c", 15.3))]
    _, found = opening(surveyed(people, values={"population.schooling.in_college": 0}, start=start))
    assert [found[name]["career"] for name in "abc"] == careers


def test_the_crops_in_the_ground_are_those_of_the_start_date():
    """Potato grows from day 29 to day 170, 19 June."""
    harvests = run(5, farm={"land_ropani": 30}, start="2022-06-17")["yields"]
    assert harvests.select("year", "crop", pl.col("fields") > 0).rows() == [(2022, "potato", True)]


def test_a_juncture_can_be_added_to_the_life_course():
    allowance = {"careers.junctures.allowance": {"stages": ["farming"], "age": 68, "to": "pension"}}
    results = run(35, allowance, [person("ma", "F", 68 - 10 / 365, career="farming")])
    assert (steps_of(results, "career"), flows(results, "pension")) == ([10], {32: 10_000})


def test_deaths_weddings_and_births_follow_the_users_curves():
    def at(years):
        return [[0, 1], [years, 1], [years + 0.001, 0]]

    values = {
        "mortality.female.table": at(60),
        "marriage.male.table": at(25),
        "fertility.first_birth.table": at(10 / 365),
        "fertility.rate": 5,
    }
    results = run(20, values, [person("ma", "F", 60 - 18 / 365), person("son", "M", 25 - 4 / 365, mother="ma")])
    assert [steps_of(results, kind) for kind in ("marriage", "birth", "death")] == [[4], [14], [18]]


def test_a_life_table_that_stops_short_is_pointed_out():
    def notes(share):
        return notes_of(lambda: surveyed(values={"mortality.male.table": [[0, 1], [85, share]]}))

    assert "20.0% alive, who will all live to 120" in notes(0.2)
    assert notes(0) == ""


def test_the_currency_names_every_unit_of_money():
    text = describe_parameters(surveyed(currency="KES"), "income")
    assert "KES per day" in text
    assert "NPR" not in text


def test_the_bundled_example_grows_its_ginger_and_keeps_its_pigs():
    results = ev.Simulation(ev.load_scenario("nepal/other-village").override({"steps": 240})).run()
    assert results["households"].filter(step=0)["pigs"].to_list() == [1, 0, 1, 0, 2, 0]
    assert results["yields"].filter(crop="ginger").select("kg_per_ropani", pl.col("fields") > 0).rows() == [(580, True)]
