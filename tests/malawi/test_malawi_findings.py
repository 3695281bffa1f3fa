"""The figures that the model is fitted to."""

import pytest
from pytest import approx

import ecs_village as ev
from ecs_village.systems.malawi.findings import Livings, own_income_gap


def test_a_household_is_compared_with_itself_as_another_type():
    """80 against a mean of 100 is 20% less, and 25 against 50 is 50% less. The third was never a labourer."""
    seasons = [[[90, 110], [80], []], [[50], [25], [400]], [[70], [], []]]
    assert own_income_gap(seasons) == approx(35)
    assert own_income_gap(seasons[2:]) is None


@pytest.mark.slow
def test_each_whole_season_is_noted_under_the_type_in_which_it_was_lived():
    sim = ev.Simulation(ev.load_scenario("malawi/calibration").override({"steps": 13, "growth.rate": 0}))
    sim.step(12)
    counts = [[len(seasons) for seasons in own.seasons] for _, (own,) in sim.query(Livings)]
    assert [sum(column) for column in zip(*counts, strict=True)] == [73, 15, 28]
