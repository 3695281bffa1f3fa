"""A scenario's `changes`: a stressor without code."""

import pytest
from toy_model import Script
from villages import assert_same_tables, flows, village

import ecs_village as ev
from ecs_village.components import Career, Stage


def change(start, until, values):
    return {"from": start, "until": until, "set": values}


def wages_in_force(*changes):
    sim, seen = ev.Simulation(village(6, 1, changes=list(changes), systems=[])), []
    sim.add_system(Script(lambda sim: seen.append(sim.parameters.income.labour_wage)))
    sim.run()
    return seen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "until", "wages"),
    [
        ("2015-01-02", "2015-01-04", [500, 1, 1, 1, 500, 500]),
        ("2015-01-03", "2015-01-03", [500, 500, 1, 500, 500, 500]),
        ("2015-01-05", None, [500, 500, 500, 500, 1, 1]),
        ("2014-06-01", "2015-01-01", [1, 500, 500, 500, 500, 500]),
        ("2015-01-06", "2040-01-01", [500, 500, 500, 500, 500, 1]),
        ("2040-01-01", "2041-01-01", [500] * 6),
    ],
)
def test_a_change_holds_from_its_first_day_through_its_last(start, until, wages):
    assert wages_in_force(change(start, until, {"income.labour_wage": 1})) == wages


def test_the_later_of_two_changes_wins_and_the_earlier_then_resumes():
    long = change("2015-01-02", "2015-01-05", {"income.labour_wage": 1})
    short = change("2015-01-03", "2015-01-03", {"income.labour_wage": 2})
    unrelated = change("2015-01-04", "2015-01-04", {"income.pension": 0})
    assert wages_in_force(long, short, unrelated) == [500, 1, 2, 1, 1, 500]


def test_a_lockdown_stops_wages_on_its_days_and_leaves_the_luck_of_the_others():
    def wages(**keys):
        sim = ev.Simulation(village(60, 2, {"income.labour_probability": 0.9}, systems=["IncomeSystem"], **keys))
        for _, (career,) in sim.query(Career):
            career.stage = Stage.LABOURING
        return flows(sim.run(), "wage")

    usual = wages()
    locked = wages(changes=[change("2015-01-10", "2015-02-10", {"income.labour_probability": 0})])
    assert {9, 10, 41, 42} <= usual.keys()
    assert locked == {step: amount for step, amount in usual.items() if not 10 <= step <= 41}


def test_no_forecast_sees_a_change_coming():
    ruin = [change("2015-02-02", None, {"expenses.other_living": 10_000})]
    calm, doomed = ev.Simulation(village(33)), ev.Simulation(village(33, changes=ruin))
    calm.step(32)
    doomed.step(32)
    assert (calm.ledger.forecast(365).cash() == doomed.ledger.forecast(365).cash()).all()
    calm, doomed = calm.run(), doomed.run()
    assert_same_tables(calm, doomed, until=32)
    assert flows(doomed, "other_living")[33] / 10_000 == flows(calm, "other_living")[33] / 27


def test_no_forecast_sees_a_change_ending():
    def forecast(until):
        sim = ev.Simulation(village(10, changes=[change("2015-01-02", until, {"expenses.other_living": 99})]))
        sim.step(5)
        return sim.ledger.forecast(365).cash()

    assert (forecast("2015-01-05") == forecast(None)).all()


def test_a_drought_is_read_at_harvest():
    def yields(**keys):
        results = ev.Simulation(village(20, 1, **keys)).run()
        return dict(results["yields"].select("crop", "kg_per_ropani").rows())

    usual, dry = yields(), yields(changes=[change("2015-01-15", "2015-01-15", {"crops.yield_multiplier": 0.5})])
    assert dry == {"cabbage": usual["cabbage"] / 2, "cauliflower": usual["cauliflower"]}  # days 15 and 19


@pytest.mark.parametrize(
    "values",
    [
        {"population.households": 20},
        {"population": {"opening": {"remittance_share": 1}}},
        {"population.farms.least_ropani": 9},
        {"expenses.festival_days": [1]},
        {"crops.field_ropani": 1},
    ],
)
def test_a_change_to_what_is_read_only_at_set_up_is_refused(values):
    with pytest.raises(ev.VillageError, match="read only at set-up"):
        village(10, changes=[change("2015-01-05", None, values)])


@pytest.mark.parametrize(("start", "until"), [("2015-01-10", None), ("2015-01-01", "2015-01-10")])
def test_switching_the_earthquake_by_date_never_parts_it_from_its_loans(start, until):
    """It falls on 5 January and the loans ten days later, so each change covers only one of the two."""
    values = {"earthquake.date": "2015-01-05", "earthquake.loan_delay_days": 10, "earthquake.lone_emigration": 0}
    try:
        scenario = village(20, 3, values, changes=[change(start, until, {"earthquake.enabled": True})])
    except ev.VillageError as error:
        assert "earthquake" in str(error)
    else:
        kinds = set(ev.Simulation(scenario).run()["events"]["kind"])
        assert ("earthquake" in kinds) == ("reconstruction_loan" in kinds)
