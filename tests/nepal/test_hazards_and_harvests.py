"""The note on a hazard that ends before a standing crop is harvested, and the advice on ordinary bad years."""

import polars as pl
import pytest

import ecs_village as ev

MONSOON = {"years": [2015], "month": 7, "months": 3}
RICE = {"crops.kinds.rice.yield_multiplier": 0.5}


def village(values=None, **flood):
    hazards = {"hazards": {"flood": MONSOON | flood}} if flood else {}
    keys = {"extends": "nepal/baseline", "steps": 365, "parameters": {"population.households": 2, **(values or {})}}
    return ev.load_scenario(keys | hazards)


def notes(values=None, **flood):
    return [note for note in village(values, **flood).notes() if note.startswith("hazards.flood")]


def rice_yield(scenario):
    return ev.Simulation(scenario).run()["yields"].filter(crop="rice", year=2015)["kg_per_ropani"].item()


def test_the_note_names_the_crops_that_stand_in_the_field_when_the_hazard_ends():
    [note] = notes(scale={"crops.yield_multiplier": 0.5})
    # Maize is harvested in September, and wheat and potato are not yet planted.
    assert (
        "ends in September: millet (harvested on 30 November), rice (harvested on 8 December), "
        "cabbage (harvested on 15 January), cauliflower (harvested on 19 January)."
    ) in note
    assert "hazards.flood.months to 7." in note


@pytest.mark.slow
def test_the_advised_length_is_the_shortest_that_reaches_the_harvest():
    assert "hazards.flood.months to 6." in notes(scale=RICE, months=5)[0] and not notes(scale=RICE, months=6)
    usual = rice_yield(village())
    assert rice_yield(village(scale=RICE, months=5)) == usual
    assert rice_yield(village(scale=RICE, months=6)) == pytest.approx(usual / 2)


def test_a_hazard_that_sets_a_yield_and_ends_with_the_year_is_noted():
    [note] = notes(set={"crops.kinds.cabbage.standard_yield": 1}, months=6)
    assert "ends in December: cabbage (harvested on 15 January)." in note


@pytest.mark.parametrize(
    ("values", "flood"),
    [
        ({}, {"scale": {"crops.yield_multiplier": 0.5}, "months": 12}),
        ({}, {"scale": {"income.labour_probability": 0.5}}),
        ({"crops.kinds.rice.other_harvests": [[200, 1]]}, {"scale": RICE}),
        ({"crops.kinds.rice.ratio": 0}, {"scale": RICE}),
        ({"crops.choice": "surveyed", "crops.kinds.maize.land_share": 1}, {"scale": RICE}),
    ],
)
def test_there_is_no_note_unless_a_grown_crop_escapes_the_hazard(values, flood):
    assert not notes(values, **flood)


def test_a_table_of_equal_yields_switches_off_the_variation_and_hazards_still_apply():
    steady = {"crops.yields": pl.DataFrame({"year": range(2005, 2017), "rice": 150.0})}
    assert rice_yield(village(steady)) == 150
    assert rice_yield(village(steady, scale=RICE, months=6)) == 75
