"""Villages with budgets against what is known of real households. The manual gives the source of each range."""

import check_adaptive
import polars as pl
import pytest

import ecs_village as ev

pytestmark = [pytest.mark.findings, pytest.mark.slow]
KNOWN_MISSES = {"Food's share, poorest fifth", "The poorer half who sold animals", "The richer half who sold animals"}
"""The ranges that docs/nepal-adaptive.md reports as missed."""


@pytest.fixture(scope="module", params=[None, "nepal/adaptive-uncertainty"], ids=["defaults", "accepted sets"])
def villages(request):
    return check_adaptive.Villages("nepal/adaptive", range(1001, 1026), over=request.param)


@pytest.mark.parametrize("name", ["inequality", "windfall", "lockdown", "drought"])
def test_nepal_meets_every_range_but_those_that_the_manual_reports_as_missed(villages, name):
    facts = getattr(check_adaptive, name)(villages)
    assert [fact for fact in facts if not fact.is_met and fact.name not in KNOWN_MISSES] == []


def test_foods_share_falls_as_spending_rises_and_misses_the_survey_only_narrowly(villages):
    _, _, poorest, richest, _ = check_adaptive.inequality(villages)
    assert richest.value < poorest.low <= poorest.value < 0.7  # The survey's highest is 0.67.


def test_no_debt_in_nepal_is_above_five_years_of_income_in_sixty_years():
    (largest,) = check_adaptive.debt(check_adaptive.Villages("nepal/adaptive", range(1001, 1007)))
    assert 0 < largest.value <= 5


def test_manica_is_within_the_ranges_of_its_survey():
    """The survey has 63% maize, 74% of households short, for 2.3 months, 88% of them from September to February."""
    scenario = ev.load_scenario("mozambique/baseline").override({"steps": 3650})
    runs = [ev.Simulation(scenario, seed=seed).run() for seed in range(1, 7)]
    fields, months = (
        pl.concat(run[table].with_columns(village=number) for number, run in enumerate(runs))
        for table in ("yields", "welfare")
    )
    months = months.with_columns(short=pl.col("food_met") < 0.999, month=pl.col("date").dt.month())
    yearly = months.group_by("village", "household", pl.col("date").dt.year()).agg(pl.col("short").sum())["short"]
    assert 0.5 <= fields.filter(crop="maize")["fields"].sum() / fields["fields"].sum() <= 0.75
    assert 0.5 <= (yearly > 0).mean() <= 0.9
    assert 1 <= yearly.mean() <= 4
    assert months.filter("short")["month"].is_in([9, 10, 11, 12, 1, 2]).mean() > 2 / 3
