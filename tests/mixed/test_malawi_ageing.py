"""The CHANS demography in the Malawi village."""

import polars as pl
import pytest
from mixes import EVENTFUL, EVENTS, marriages, rates

import ecs_village as ev
from ecs_village.components import Household, Kin, Land, Member


def village(steps, values):
    return ev.load_scenario("malawi/ageing").override({"steps": steps, "village.households": 10, **values})


@pytest.mark.slow
@pytest.mark.parametrize("order", ["by_process", "by_household"])
def test_people_age_and_they_and_their_land_and_cash_are_accounted_for(order):
    results = ev.Simulation(village(4, EVENTFUL | {"demography.order": order}), check=True).run()
    people, kinds = results["people"], results["events"]["kind"].to_list()
    assert {"death", "immigration", "new_household", "dissolution"} <= set(kinds)
    change = kinds.count("birth") + kinds.count("immigration") - kinds.count("death") - kinds.count("emigration")
    assert results["summary"]["population"].item() == len(people.filter(step=0)) + change
    ages = people.filter(step=0).join(people.filter(step=4), on="person", suffix="_later")
    assert (ages["age_later"] - ages["age"]).round(6).unique().to_list() == [round(4 / 12, 6)]


def test_a_divorced_woman_who_remarries_brings_her_land_to_her_husbands_household():
    still = rates(**dict.fromkeys(EVENTS, 0)) | marriages(outsider_share=0, ages=[15, 90])
    sim = ev.Simulation(village(3, still | rates(divorce=1)))
    sim.step()
    homes = sim.query(Household, Land)
    lone = {home.members[0]: (household, land.plots) for household, (home, land) in homes if len(home.members) == 1}
    sim = sim.fork(rates(divorce=0, marriage=1))
    sim.step()
    brides = {bride: plots for bride, (household, plots) in lone.items() if plots and not sim.exists(household)}
    assert brides
    for bride, plots in brides.items():
        assert set(plots) <= set(sim.get(sim.get(bride, Member).household, Land).plots)


@pytest.mark.parametrize(("columns", "partners"), [({}, 2), ({"partner": "none"}, 0)])
def test_a_couple_is_guessed_from_ages_unless_the_table_says_that_there_is_none(columns, partners):
    people = pl.DataFrame({"household": 1, "sex": ["male", "female"], "age": [35, 30], **columns})
    scenario = ev.load_scenario("malawi/ageing").override({"steps": 1, "village.survey.people": people})
    assert sum(kin.partner is not None for _, (kin,) in ev.Simulation(scenario).query(Kin)) == partners
