"""The table `welfare` and the summary's yearly statistics."""

import pickle

import attrs
import numpy as np
import polars as pl
import pytest
from hamlet import WOMANS_FOOD, Hamlet
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from villages import village

import ecs_village as ev
from ecs_village.components import Household
from ecs_village.components.budgets import LeftSchool, Ration
from ecs_village.systems.nepal import actions
from ecs_village.systems.welfare import STATISTICS, Years, yearly_statistics

CONSUMED = ["food", "meat", "other_living", "education", "festival"]
YEAR = 365 * (WOMANS_FOOD + 27) + 23 * 200
"""What a woman's standard living costs, with the year's 23 festival days."""


def lone_woman(steps=365, settings=None, **traits):
    hamlet = Hamlet("Income", "Expense", steps=steps, settings={"record.every": "year", **(settings or {})})
    home = hamlet.household(cash=1e6)
    return hamlet, home, hamlet.woman(home, **traits)


def test_a_pensioners_year():
    hamlet, home, _ = lone_woman(career="pension")
    row = hamlet.run()["welfare"].row(0, named=True)
    assert (row["household"], row["key"], row["people"], row["years"]) == (home, hamlet.sim.key(home), 1, 1)
    assert (row["consumption"], row["food"]) == pytest.approx((YEAR, 365 * WOMANS_FOOD))
    assert (row["income"], row["food_met"], row["out_of_school"]) == (120_000, 1, 0)
    assert hamlet.run()["summary"]["poverty_gap"].item() == pytest.approx(1 - YEAR / 42_800)


def test_people_are_the_mean_number_of_residents():
    hamlet, home, _ = lone_woman(steps=100)
    hamlet.man(home, career="abroad")
    guest = hamlet.woman(home)
    hamlet.until(25)
    hamlet.sim.despawn(guest)
    assert hamlet.run()["welfare"]["people"].to_list() == [1.25]


def test_food_met_and_children_out_of_school():
    hamlet, home, _ = lone_woman(steps=730)
    hamlet.sim.add(hamlet.woman(home, 30), LeftSchool(until=400))
    hamlet.sim.add(home, Ration(0.6))
    hamlet.until(73)
    hamlet.sim.remove(home, Ration)
    welfare = hamlet.run()["welfare"]
    assert welfare["food_met"].to_list() == pytest.approx([0.2 * 0.6 + 0.8, 1])
    assert welfare["out_of_school"].to_list() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"changes": [{"from": "2015-03-17", "until": "2015-10-09", "scale": {"crops.kinds.rice.price": 3}}]},
        {"changes": [{"from": "2015-10-05", "set": {"expenses.festival": 500, "expenses.other_living": 40}}]},
        {"changes": [{"from": "2015-01-01", "set": {"expenses.school": 0}}]},
        {"parameters": {"prices.inflation": 0.3}},
    ],
)
def test_a_change_of_prices_is_no_change_in_real_consumption(change):
    def welfare(**keys):
        return village(730, 6, {"food.most_meat_portions": 0, "population.opening.meat_portions": 0}, **keys)

    usual, changed = (ev.Simulation(one).run()["welfare"] for one in (welfare(), welfare(**change)))
    assert changed["consumption"].sum() != pytest.approx(usual["consumption"].sum(), rel=0.005)
    assert changed["real_consumption"].sum() == pytest.approx(usual["consumption"].sum(), rel=0.0005)


@pytest.mark.parametrize(("career", "days_away"), [("labouring", 342), ("salaried_1", 294)])
def test_eating_at_home_for_want_of_work_is_no_rise_in_real_consumption(career, days_away):
    def year(stopped):
        hamlet, _, woman = lone_woman(settings={"income.labour_probability": 1}, career=career)
        if stopped:
            actions.stop_work(hamlet.sim, woman)
        return hamlet.run()["welfare"].row(0, named=True)

    usual, idle = year(stopped=False), year(stopped=True)
    assert idle["consumption"] - usual["consumption"] == pytest.approx(days_away * WOMANS_FOOD / 2)
    assert idle["real_consumption"] == pytest.approx(usual["consumption"])


def test_an_end_to_free_meals_is_no_gain_and_fewer_staples_are_a_loss():
    def real(change, career):
        hamlet, *_ = lone_woman(career=career)
        return hamlet.sim.fork(change).run()["welfare"]["real_consumption"].item()

    assert real({"food.eaten_away": 0}, "salaried_1") == pytest.approx(real({}, "salaried_1"))
    assert real({"food.staples_kg.rice": 0.152}, "farming") == pytest.approx(YEAR - 365 * 0.152 * 20)


def test_the_days_after_the_last_whole_year_are_judged_with_a_year_of_seasons():
    hamlet, *_ = lone_woman(steps=545)
    assert hamlet.run()["summary"]["consumption"].item() == pytest.approx(YEAR)


def test_loans_gifts_and_bills_are_not_income_but_a_transfer_is():
    hamlet, home, _ = lone_woman(steps=30)
    hamlet.until(1)
    hamlet.sim.ledger.book(home, "borrowing", 5000, debt=5000)
    for category, amount in {"wedding": 100, "land_sale": 200, "hospital": -400, "relief": 800, "feed": -16}.items():
        hamlet.sim.ledger.book(home, category, amount)
    assert hamlet.run()["welfare"]["income"].to_list() == [800 - 16]


def test_a_user_says_where_a_category_counts():
    hamlet, home, _ = lone_woman(settings={"welfare.other_consumption": ["rent"], "welfare.income": ["tax"]})
    hamlet.sim.ledger.order(home, "rent", -100, "month")
    hamlet.sim.ledger.order(home, "tax", -10, "month")
    row = hamlet.run()["welfare"].row(0, named=True)
    assert (row["consumption"], row["income"]) == pytest.approx((365 * WOMANS_FOOD + 1200, -120))


@pytest.mark.parametrize(("listed", "cause"), [("food", "already in welfare.food"), ("borrowing", "only moves money")])
def test_a_category_that_cannot_be_income_is_refused(listed, cause):
    with pytest.raises(ev.ScenarioError, match=cause):
        village(1, values={"welfare.income": [listed]})


@pytest.mark.slow
@settings(max_examples=6, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    steps=st.integers(1, 900),
    start=st.sampled_from(["2015-01-01", "2014-10-17"]),
    name=st.sampled_from(["nepal/earthquake", "nepal/adaptive", "nepal/open-population", "nepal/inflation"]),
)
def test_the_table_agrees_with_the_others_and_the_interval_changes_nothing(seed, steps, start, name):
    scenario = ev.load_scenario({"extends": name, "start": start, "steps": steps, "seed": seed})
    runs = {
        every: ev.Simulation(scenario.override({"record.every": every, "population.households": 5})).run()
        for every in ("step", "month", "year", "never")
    }
    daily = runs["step"]
    assert "welfare" not in runs["never"]
    assert_frame_equal(daily["welfare"], runs["month"]["welfare"])
    for run in runs.values():
        assert_frame_equal(run["summary"], daily["summary"], check_exact=True)
    spent = (
        daily["ledger"].filter(pl.col("category").is_in(CONSUMED)).group_by("household").agg(-pl.col("amount").sum())
    )
    lived = daily["villagers"].filter("resident", pl.col("step") > 0).group_by("household").len()
    for every in ("month", "year"):
        totals = runs[every]["welfare"].group_by("household")
        assert dict(totals.agg(pl.col("consumption").sum()).filter(pl.col("consumption") != 0).rows()) == dict(
            spent.rows()
        )
        days = totals.agg(days=(pl.col("people") * pl.col("years") * 365).sum()).filter(pl.col("days") > 0)
        assert dict(days.rows()) == pytest.approx(dict(lived.rows()))


def test_a_household_that_ends_has_a_last_row():
    sim = ev.Simulation(village(59, 2))
    sim.step(41)
    home = sim.query(Household)[0][0]
    actions.emigrate(sim, home)
    rows = sim.run()["welfare"].filter(household=home)
    assert rows["people"][1] == pytest.approx(rows["people"][0] * 10 / 28)


@pytest.mark.slow
def test_a_fork_and_a_checkpoint_measure_as_the_run_does():
    whole = ev.Simulation(village(500)).run()
    sim = ev.Simulation(village(500))
    sim.step(200)
    assert sim.results()["welfare"]["step"].max() == 200
    for copy in (sim.fork(), pickle.loads(pickle.dumps(sim)), sim):
        for table in ("welfare", "summary"):
            assert_frame_equal(copy.run()[table], whole[table], check_exact=True)


def test_the_statistics_count_people():
    # One person lives on 10, and three on 50 each. The poorest fifth is 0.8 of the first.
    people, consumption, food = (np.array(one, float)[:, None] for one in ([3, 1], [150, 10], [60, 8]))
    years = Years(people, consumption, food, people, people * [[1], [0.6]], np.array([[0], [2]]))
    assert yearly_statistics(years, np.ones(1), poverty_line=20) == pytest.approx(
        {
            **{"consumption": 40, "poor": 1 / 4, "poverty_gap": 0.5 / 4, "food_met": 3.6 / 4, "out_of_school": 2},
            "consumption_gini": 6 * 40 / (2 * 16 * 40),  # six of the 16 ordered pairs differ, by 40
            **{"consumption_ratio": 5, "food_share_poorest": 0.8, "food_share_richest": 0.4},
        }
    )


def test_a_run_without_days_has_no_statistics():
    results = ev.Simulation(village(0)).run()
    assert results["welfare"].is_empty()
    assert set(results["summary"].select(list(STATISTICS)).row(0)) == {None}


@attrs.frozen
class Benefits(ev.Parameters):
    amount: float = ev.parameter(5.0, about="Paid", source="assumed")


class OwnWelfare(ev.System):
    parameter_groups = {"welfare": Benefits}

    def process(self, sim):
        sim.record("welfare", paid=sim.parameters.welfare.amount)
        sim.measure("poor", "many")


def test_a_program_that_had_these_names_first_keeps_them():
    scenario = village(40, systems={"add": [OwnWelfare]}, parameters={"welfare.amount": 7})
    with pytest.warns(ev.VillageNote, match="model_(welfare|poor)"):
        results = ev.Simulation(scenario).run()
    usual = ev.Simulation(village(40)).run()
    assert (results["welfare"]["paid"].sum(), results["summary"]["poor"].item()) == (280, "many")
    assert_frame_equal(results["model_welfare"], usual["welfare"])
    assert results["summary"]["model_poor"].item() == usual["summary"]["poor"].item()
