"""A total fertility rate holds from the first year, or is refused."""

import polars as pl
import pytest
from hamlet import baseline
from pytest import approx
from test_life_expectancy_and_total_fertility import SIMPLE_LIVES

import ecs_village as ev
from ecs_village.components import Fertility
from ecs_village.systems.nepal.birth_rates import BirthLevels

pytestmark = pytest.mark.slow


def test_wives_make_up_for_a_surveys_divorced_women():
    # Of the 40 women in each of the five groups from 20 to 44, 10 are divorced. Two usual women are added to each.
    rows = []
    for home in range(200):
        age, is_married = 20.25 + home // 8, home % 4 > 0
        rows.append((home, "female", age, "head", "married" if is_married else "divorced"))
        rows += [(home, "male", age, "spouse", "married")] if is_married else []
    roster = pl.DataFrame(rows, ["household", "sex", "age", "relation", "marital_status"], orient="row")
    values = {"fertility.total": 5, "population.survey.villagers": roster, "steps": 1}
    with pytest.warns(ev.VillageNote):
        sim = ev.Simulation(baseline().override(SIMPLE_LIVES | values), seed=1)
    assert sim.single(BirthLevels).by_year[0] == approx(42 / 32, rel=0.03)
    # The 120 wives who are 22 to 41 stand for 160 women, who have 5 births in 20 years.
    due = sum((plan.next_birth or 999) <= 365 for _, (plan,) in sim.query(Fertility))
    assert due == approx(160 * 5 / 20, abs=11)  # two standard errors


def test_a_rate_that_the_wives_cannot_reach_is_refused():
    with pytest.raises(ev.ScenarioError, match="cannot reach 7"):
        baseline().override({"fertility.total": 7, "marriage.male.never": 0.9, "marriage.female.never": 0.5})
