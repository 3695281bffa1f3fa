"""A life expectancy and a total fertility rate are enough to set the demography."""

import attrs
import numpy as np
import pytest
from hamlet import Hamlet, baseline
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from villages import village

import ecs_village as ev
from ecs_village.components import Fertility, Lifespan, SexKind
from ecs_village.systems.nepal.birth_rates import LifeCourse, future_births, wives_rates
from ecs_village.systems.nepal.destinies import create_villager

AGES = np.arange(0.005, 120, 0.01)
TABLE = ((0, 1), (1, 0.9), (60, 0.6), (100, 0))
SEXES = "female", "male"
SIMPLE_LIVES = {
    **{f"mortality.{sex}.table": [[0, 1], [90, 1], [91, 0]] for sex in SEXES},
    **{f"marriage.{sex}.table": [[0, 1], [19.99, 1], [20, 0]] for sex in SEXES},
    "marriage.wife_younger_by": [0],
    "fertility.age_pattern": [[22, 1], [42, 1]],
}
"""Everyone marries at 20 and lives to 90, and a wife is equally fertile from 22 to 42."""


def expectancy(curve):
    return curve.remaining(AGES).sum() * 0.01


def curves(values):
    return baseline().override(values).parameters.mortality.curves


@settings(derandomize=True, max_examples=8, deadline=None)
@given(st.floats(25, 90), st.sampled_from([None, TABLE]))
def test_a_curve_has_the_life_expectancy_that_is_asked_for(years, table):
    curve = attrs.evolve(baseline().parameters.mortality.male, table=table, life_expectancy=years)
    assert expectancy(curve) == approx(years, abs=0.01)
    assert (np.diff(curve.remaining(AGES)) <= 0).all()


def test_one_number_is_the_mean_of_the_sexes_and_keeps_their_gap():
    hers, his = map(expectancy, curves({}).values())
    found = [expectancy(curve) for curve in curves({"mortality.life_expectancy": 59}).values()]
    assert found == approx([59 + (hers - his) / 2, 59 - (hers - his) / 2], abs=0.01)


def test_the_odds_of_having_died_change_by_one_factor_at_every_age():
    alive = curves({"mortality.male.table": TABLE, "mortality.male.life_expectancy": 40})["male"].remaining
    at_1, at_60 = 1 / alive(np.array([1, 60])) - 1
    assert at_1 / (0.1 / 0.9) == approx(at_60 / (0.4 / 0.6))


@pytest.mark.slow
def test_newborns_are_given_the_life_expectancy_of_their_sex():
    place = Hamlet(steps=1, settings={"mortality.female.life_expectancy": 40, "mortality.male.life_expectancy": 82})
    home = place.household()
    for sex, years in ((SexKind.FEMALE, 40), (SexKind.MALE, 82)):
        born = [create_villager(place.sim, home, sex, 0, (sex, number)) for number in range(800)]
        lives = np.array([place.sim.get(one, Lifespan).age_days for one in born]) / 365
        assert lives.mean() == approx(years, abs=3 * lives.std() / 800**0.5)


@pytest.mark.slow
@pytest.mark.parametrize("total", [1.3, 7])
def test_brides_bear_the_total_if_everyone_marries_and_nobody_dies(total):
    place = Hamlet(steps=1, settings=SIMPLE_LIVES | {"fertility.total": total})
    home = place.household()
    brides = [create_villager(place.sim, home, SexKind.FEMALE, 20 * 365, ("bride", n)) for n in range(600)]
    births = [list(future_births(place.sim, bride, 0, since=0)) for bride in brides]
    counts = np.array([len(steps) for steps in births])
    assert counts.mean() == approx(total, abs=3 * counts.std() / 600**0.5)
    assert min(gap for steps in births for gap in np.diff(steps)) >= 456  # 1.25 years


@pytest.mark.parametrize(("daughters_stay", "rate"), [(False, 0.3), (True, 0.15)])
def test_wives_make_up_for_the_women_who_never_marry(daughters_stay, rate):
    # Two thirds of men never marry. If sons bring in wives, 1 in 3 girls is replaced by a bride, and 1 in 3 stays
    # single, so half of the women are wives. If daughters stay too, 3 in 4 are. Each has 20 fertile years.
    single = {"female": 1 / 3, "male": 2 / 3}
    tables = {f"marriage.{sex}.table": [[0, 1], [19.99, 1], [20, share]] for sex, share in single.items()}
    parameters = (
        baseline().override(SIMPLE_LIVES | tables | {"fertility.total": 2.25 if daughters_stay else 3}).parameters
    )
    ages, rates = wives_rates(attrs.evolve(LifeCourse.of(parameters), daughters_staying=int(daughters_stay)))
    assert np.interp(30, ages, rates) == approx(rate, rel=0.03)


@pytest.mark.slow
def test_the_children_that_a_wife_has_do_not_change_her_chance_of_more():
    place = Hamlet(steps=1, settings=SIMPLE_LIVES | {"fertility.total": 5})
    home = place.household()
    wives = [create_villager(place.sim, home, SexKind.FEMALE, 30 * 365, ("wife", n)) for n in range(1000)]
    for children in (0, 8):
        firsts = [next(future_births(place.sim, wife, children, since=-11 * 365), 9999) for wife in wives]
        assert np.mean(np.array(firsts) <= 365) == approx(5 / 20, abs=0.04)  # three standard errors


@pytest.mark.slow
def test_a_run_has_the_births_that_were_planned_and_passes_its_checks():
    sim = ev.Simulation(village(400, 8, {"fertility.total": 7, "mortality.life_expectancy": 82}), seed=1, check=True)
    due = sorted(plan.next_birth for _, (plan,) in sim.query(Fertility) if (plan.next_birth or 999) <= 400)
    assert due
    assert sim.run()["events"].filter(kind="birth")["step"].to_list() == due


def test_a_total_of_zero_plans_no_births():
    sim = ev.Simulation(village(1, 8, {"fertility.total": 0}))
    assert {plan.next_birth for _, (plan,) in sim.query(Fertility)} == {None}


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        ({"fertility.rate": 3}, {}, '"fertility.rate" does nothing while "fertility.total" is 5'),
        ({"fertility.first_birth.mean": 3}, {}, '"fertility.first_birth" does nothing while'),
        ({}, {"vary": {"fertility.rate": [2.1, 1.6]}}, "does nothing while"),
        ({}, {"changes": [{"from": "2016-01-01", "scale": {"fertility.rate": 0.8}}]}, "does nothing while"),
        ({}, {"changes": [{"from": "2016-01-01", "set": {"fertility.total": 3}}]}, "already married"),
        ({}, {"changes": [{"from": "2016-01-01", "set": {"mortality.life_expectancy": 60}}]}, "already alive"),
        ({"fertility.total": None, "fertility.shortest_interval": 2}, {}, 'nothing without "fertility.total"'),
        ({"fertility.age_pattern": [[30, 1], [20, 1]]}, {}, "rising ages"),
        ({"mortality.life_expectancy": 60, "mortality.male.life_expectancy": 58}, {}, "cannot be set together"),
        ({"mortality.male.life_expectancy": 70, "mortality.male.table": [[0, 1], [60, 0]]}, {}, "cannot be reached"),
        ({"mortality.life_expectancy": 90, "mortality.male.table": [[0, 1], [60, 0]]}, {}, "male curve cannot be"),
    ],
)
def test_a_contradiction_is_refused(values, keys, message):
    with pytest.raises(ev.ScenarioError, match=message):
        ev.load_scenario({"extends": "nepal/baseline", "parameters": {"fertility.total": 5} | values, **keys})


def test_the_papers_study_refuses_to_vary_a_rate_that_does_nothing():
    study = ev.load_scenario("nepal/study").override({"fertility.total": 5, "steps": 1, "replicates": 1})
    with pytest.raises(ev.ScenarioError, match="does nothing while"):
        ev.sweep(study, workers=1)


@pytest.mark.parametrize("key", ["fertility.total", "mortality.life_expectancy", "mortality.male.life_expectancy"])
def test_a_mix_with_another_demography_warns_that_it_ignores_them(key):
    values = {key: 5 if key == "fertility.total" else 60, "steps": 1, "population.households": 2}
    with pytest.warns(ev.VillageWarning, match=f'"{key}" does nothing during the run'):
        ev.Simulation(ev.load_scenario("nepal/open-population").override(values))
