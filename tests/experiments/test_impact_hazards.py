"""Risk, the marks of hazards, and programmes in `impact`, on a model whose effects are known by arithmetic."""

import datetime as dt
import io
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_model import Homes, ToyParameters

import ecs_village as ev
from ecs_village import figures
from ecs_village.components import FinanceController, Household
from ecs_village.errors import VillageNote
from ecs_village.experiments.impacts.risk import RETURN_YEARS, return_levels
from ecs_village.experiments.impacts.years import Years
from ecs_village.figures.marks import shocks_of
from ecs_village.reports import answers

pytestmark = pytest.mark.slow


class Earning(ev.System):
    """The first home earns 100 a month and the second 200, times `pay_factor`. Each consumes half of that."""

    def process(self, sim):
        for size, (home, _) in enumerate(sim.query(Household), 1):
            earned = 100.0 * size * sim.parameters.pay_factor
            sim.ledger.book(home, "wage", earned / 2)
            spent = dict.fromkeys(("consumption", "real_consumption"), earned / 2)
            constants = {"food_met": 1.0, "out_of_school": 0, "poverty_line": 500.0, "basket_cost": 1.0}
            sim.record("welfare", household=home, people=1.0, years=1 / 12, **spent, **constants)


@ev.rule(FinanceController)
def home_row(view, home, _):
    return (home,)


class Earners(ev.Subjects):
    measures = {"cash": ev.Measure("Cash", "{currency}")}
    finances, welfare, categories = "cash", "welfare", ("wage",)


class Watcher(ev.Observer):
    subjects = Earners

    def states(self, parameters):
        columns = {"household": pl.Int64}
        return {"households": ev.StateTable(home_row, columns, ("household", "cash", "debt"), balances=True)}


DRY = {"years": [2021, 2023], "months": 12, "scale": {"pay_factor": 0.5}}
AID = {"pay": 10, "overhead": 0.2, "premium": 1, "when": {"hazard": "dry"}}


def village(years=5, **keys):
    model = {"step": "month", "parameters": ToyParameters, "observer": Watcher, "setup": [Homes]}
    run = {"steps": 12 * years, "start": "2020-01-01", "record": {"every": "step"}}
    return {"model": model, "systems": [Earning], **run, **keys}


def sweep(replicates=1, **keys):
    with warnings.catch_warnings(action="ignore", category=VillageNote):
        return ev.sweep(village(replicates=replicates, **keys), workers=1)


def impact(results, **options):
    return ev.impact(results, trust=True, **options)


def words(found):
    return " ".join(str(found).split())


@pytest.fixture(scope="module")
def study():
    arms = {"none": {}, "dry": {"hazards": {"dry": DRY}}, "aid": {"hazards": {"dry": DRY}, "programmes": {"aid": AID}}}
    return sweep(8, arms=arms)


@pytest.fixture(scope="module")
def found(study):
    return impact(study, by="household")


@pytest.fixture(scope="module")
def long_run():
    years = [start + year for start in range(2020, 2040, 5) for year in (1, 3)]
    results = sweep(4, years=20, arms={"none": {}, "dry": {"hazards": {"dry": DRY | {"years": years}}}})
    return impact(results, by="household")


def test_two_bad_years_in_five_give_the_known_risk_in_each_measures_direction(long_run):
    """The mean person consumes 900 a year and saves as much, and half of each in a drought. Then one of two is poor."""
    found = long_run
    rows = found["risk"].filter(arm="dry", group="all")
    effects = {(measure, years): effect for measure, years, effect in rows["measure", "return_years", "effect"].rows()}
    for measure, bad in {"consumption": -450, "cash": -450, "poor": 0.5, "poverty_gap": 0.2}.items():
        assert (effects[measure, 2], effects[measure, 5]) == pytest.approx((0, bad))
    steady = (np.mean(np.array([600.0, 1200.0]) ** -0.5)) ** -2
    assert effects["wellbeing", 5] == pytest.approx(-steady / 2)
    assert found["risk"].filter(arm="dry", measure="consumption", return_years=5)["effect"].to_list() == [
        pytest.approx(loss) for loss in (-450, -300, -600)
    ]
    average = found["average_year"].filter(arm="dry", group="all", measure="consumption")
    assert average["effect", "relative", "years"].row(0) == pytest.approx((-180, -0.2, 80))


def test_return_periods_beyond_the_years_are_left_out_and_the_text_says_so(long_run):
    found = long_run
    assert {*found["risk"]["return_years"]} == {2, 5}
    assert "In the average year, the effect on consumption is -180" in words(found)
    assert "One year in 5, the effect is -450" in words(found)
    too_few = "those are too few to estimate the loss for return periods of 10, 20 and 50 years"
    assert f"same years in every replicate, and {too_few}" in words(found)


def test_the_report_draws_the_leading_measures_risk(long_run, monkeypatch):
    found = long_run
    monkeypatch.setattr(answers, "section", lambda title, *_: {"title": title, "specs": [None]})  # Drawing is slow.
    assert figures.exceedance.title in [one["title"] for one in answers.sections_of(found)]
    drawn = pl.read_csv(io.StringIO(figures.exceedance(found, arms=["dry"]).layer[-1].data.values))
    assert drawn.filter(group="all")["return_years", "effect"].rows() == [(2, 0), (5, -450)]


def test_arms_with_the_same_hazards_have_an_empty_table_of_risk(study, found):
    same = impact(study, arm="aid", against="dry")
    assert same["risk"].is_empty() and same["risk"].schema == found["risk"].schema
    assert "average year" not in words(same)


def test_years_do_not_overlap_and_parts_of_years_are_left_out():
    years = Years(np.array([0, 184, 549, 914, 1000]), 365, [False], are_listed=False)  # It starts in July.
    years.add(np.array([[[0.0, 1, 2, 3, 4]]]), np.ones((1, 1, 5)), np.ones((1, 1, 5)))
    assert years.effects[0].tolist() == [[[2, 3]]]


def test_intervals_cover_the_truth_when_a_replicates_years_are_alike():
    """A loss is the sum of two normal draws, one for the village and one for the year."""
    random, truth = np.random.default_rng(3), 2**0.5 * np.array([0, 0.8416, 1.2816])
    studies = random.normal(size=(200, 40, 1)) + random.normal(size=(200, 40, 10))
    _, low, high = np.array([return_levels(one, 0.95)[:, :3] for one in studies]).swapaxes(0, 1)
    coverage = ((low <= truth) & (truth <= high)).mean(axis=0)
    assert (coverage > 0.92).all() and (high - low).mean() < 1.3


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 999), st.integers(2, 40), st.integers(1, 15))
def test_a_rarer_year_is_no_better_and_lies_within_its_interval(seed, replicates, years):
    losses = np.random.default_rng(seed).exponential(size=(replicates, years)).round(1)
    level, low, high = (own[~np.isnan(own)] for own in return_levels(losses, 0.95))
    assert (np.diff(level) >= 0).all() and (low <= level).all() and (level <= high).all()
    assert all(3 * period < losses.size for period in RETURN_YEARS[: len(level)])


def test_a_run_marks_and_names_every_strike_with_its_length():
    hazards = {"dry": DRY | {"years": list(range(2020, 2050)), "month": 3, "months": 2}, "long": DRY | {"months": 30}}
    results = ev.Simulation(village(30, hazards=hazards)).run()
    marks = shocks_of(results)
    assert marks.filter(label="dry")["time", "until"].rows() == [
        (dt.date(year, 3, 1), dt.date(year, 4, 30)) for year in range(2020, 2050)
    ]
    assert marks.filter(label="long")["until"].to_list() == [dt.date(2022, 12, 31), dt.date(2025, 6, 30)]
    times = results["households"]["date"]
    chart = figures.marked(figures.plot(times.to_frame()).mark_line(), results, times)
    drawn = pl.read_csv(io.StringIO(chart.layer[-1].data.values))
    assert drawn.height == 32 and {*drawn.filter("named")["label"]} == {"dry", "long"}


def test_replicates_are_marked_only_with_the_strikes_that_they_all_share():
    hazard = DRY | {"years": None, "chance": {2020: 0.4, 2023: 0.4, 2024: 1}}
    results = sweep(6, arms={"none": {}, "dry": {"hazards": {"dry": hazard}}})
    assert results["events"].filter(kind="hazard")["date"].n_unique() > 1
    for marks in (shocks_of(results), impact(results)["shocks"]):
        assert marks["label", "time", "until"].rows() == [("dry", dt.date(2024, 1, 1), dt.date(2024, 12, 31))]


def test_a_programme_costs_what_the_summary_says_against_the_arm_with_the_same_hazard(study, found):
    """Each home gets 10 for 24 months, which costs 12, and pays 1 for 60."""
    row = found["policies"].filter(measure="cash", group="all").row(0, named=True)
    assert (row["arm"], row["against"], row["differences"]) == ("aid", "dry", "the programme aid")
    assert (row["cost"], row["effect"], row["per_unit"], row["missed"]) == pytest.approx((228, 180, 180 / 228, 0))
    assert row["village_cost"] == pytest.approx(study["summary"]["programme_cost"].mean())
    assert {"poor", "wellbeing"} <= {*found["policies"].drop_nulls("per_unit")["measure"]}
    assert "The first has the hazard dry; the programme aid." in words(found)
    assert "costs 456 more than dry" in words(found) and "Each 100 spent per household" in words(found)


def test_those_who_are_missed_are_counted_by_group():
    aid = {"pay": 10, "who": {"lowest": "household", "share": 0.5, "error": 1}}
    found = impact(sweep(years=1, arms={"none": {}, "aid": {"programmes": {"aid": aid}}}), by="household")
    rows = found["policies"].filter(measure="cash")
    assert rows["missed", "cost"].rows() == [(1, 60), (1, 0), (None, 120)]
    assert "leave out 100% of the eligible households" in words(found)


def test_a_hazard_is_never_part_of_a_policy():
    both = {"hazards": {"dry": DRY}, "programmes": {"aid": AID}}
    with pytest.warns(VillageNote, match="that has the shock but not the policy"):
        found = impact(sweep(arms={"none": {}, "both": both}))
    assert found["policies"].filter(measure="cash")["cost", "effect"].rows() == [(pytest.approx(228), None)]


def test_an_arm_that_removes_a_programme_or_a_hazard_is_seen_to_lack_it():
    less = {"programmes": {"aid": None}}
    arms = {"none": less | {"hazards": {"dry": None}}, "all": {}, "dry": less}
    arms["more"] = {"programmes": {"aid": {"pay": 20, "overhead": 0.5}}}
    results = sweep(hazards={"dry": DRY}, programmes={"aid": AID}, arms=arms)
    rows = impact(results)["policies"].filter(measure="cash")
    assert rows["arm", "against", "cost"].rows() == [("all", "dry", 228), ("more", "dry", 660)]
    sides = impact(results, against="all").manifest["impact"]["sides"]
    assert sides["none"] == ["no hazard dry", "no programme aid"]
    assert sides["more"] == ["the programme aid with another `pay` and `overhead`"]


def test_a_programme_that_is_never_triggered_costs_nothing():
    aid = {"pay": 10, "when": {"hazard": "dry", "misses": 1}}
    found = impact(sweep(2, hazards={"dry": DRY}, arms={"dry": {}, "aid": {"programmes": {"aid": aid}}}))
    assert found["policies"].filter(measure="cash")["cost", "per_unit"].rows() == [(0, None)]


def test_a_scenario_with_no_hazards_at_all_is_told_apart_from_one_that_has_some():
    with warnings.catch_warnings(action="ignore", category=VillageNote):
        found = impact(village(), against=village(hazards={"dry": DRY}), replicates=4, workers=1)
    assert "no hazard dry" in words(found)
    assert found["average_year"].height


def test_replicates_add_years_of_risk_only_if_the_hazard_strikes_by_chance(found):
    assert found["risk"].is_empty()  # Its 8 replicates repeat the same 5 years.
    by_chance = impact(sweep(8, arms={"none": {}, "dry": {"hazards": {"dry": DRY | {"years": None, "chance": 0.4}}}}))
    assert 2 in by_chance["risk"]["return_years"]
    assert "With 40 simulated years, the runs cannot estimate" in words(by_chance)
