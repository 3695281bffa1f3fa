"""What a brief states about costs, budgets, hazards and poverty. These tests read its content, and draw nothing."""

import warnings

import attrs
import polars as pl
import pytest

import ecs_village as ev
from ecs_village.config.manifests import describe_run
from ecs_village.figures.saving import specification
from ecs_village.reports.brief_charts import cost_against_change
from ecs_village.reports.brief_content import Estimate, Outcome, Title
from ecs_village.reports.brief_hazards import hazards_in_words
from ecs_village.reports.brief_impacts import brief_of_impact
from ecs_village.reports.brief_ranking import Option, Ranking, best_first
from ecs_village.reports.brief_summaries import brief_of_search, brief_of_summaries
from ecs_village.reports.brief_titles import Titles

DRY = {"month": 6, "months": 4, "scale": {"rainfall.multiplier": 0.5}}
POVERTY = Outcome("the poverty rate", "share", "points", more_is_better=False, currency="USD")


def village(**keys):
    """Return a study of 6 households for the 12 months from June 2010."""
    return {"extends": "malawi/baseline", "steps": 12, "replicates": 2, "parameters": {"village.households": 6}} | keys


def aid(pay, **when):
    return {"programmes": {"aid": {"pay": pay} | ({"when": {"hazard": "dry", **when}} if when else {})}}


def content(write, results):
    """Return a brief's content, and its headline and answer as one text."""
    brief = write(results, Titles(results.manifest), 25)
    return brief, " ".join([brief.headline, *brief.answer])


def with_tables(results, **tables):
    """Return a stand-in for results, in which some tables are replaced."""

    class Edited(dict):
        manifest = results.manifest

    return Edited({name: results[name] for name in results} | tables)


# In 12 months, 6 households receive 72 times the pay: USD 720, 864 and 360.
REPLACED = village(arms={"current": aid(10), "bigger": aid(12), "smaller": aid(5)})
# The hazard strikes in the first month. Of the four late payments of 6 * 10, only the first two are within the run.
LATE = village(
    hazards={"dry": DRY | {"years": [2010]}},
    arms={"nothing": {}, "prompt": aid(10, for_months=4), "late": aid(10, after_months=10, for_months=4)},
)


@pytest.fixture(scope="module")
def replaced():
    return ev.impact(REPLACED, by="land", workers=1)


@pytest.mark.slow
def test_an_impact_gives_a_cost_as_extra_if_the_base_case_pays_too(replaced):
    brief, text = content(brief_of_impact, replaced)
    assert "Option 1 costs USD 144 more than the base case for the village" in text
    assert brief.table.headings[-1] == "Extra cost"
    assert [row.cells[-1] for row in brief.table.rows] == ["USD 144", "A saving of USD 360"]


@pytest.mark.slow
def test_a_search_gives_the_cost_and_the_level_of_its_base_case():
    found = ev.best(REPLACED, minimise="poverty_gap", budget=700, workers=1)
    gap = found["summary"].filter(arm="current")["poverty_gap"].mean()
    _, text = content(brief_of_search, found)
    assert "The base case itself costs USD 720 for the village, which is over the budget." in text
    assert f"In the base case, the poverty gap is about {100 * gap:.2g}%." in text


@pytest.fixture(scope="module")
def search():
    return ev.best(LATE, maximise="consumption", budget=300, workers=1)


def in_order(search, *names, **columns):
    designs = pl.concat(search["designs"].filter(design=name) for name in names)
    return with_tables(search, designs=designs.with_columns(**{key: pl.Series(own) for key, own in columns.items()}))


@pytest.mark.slow
def test_a_search_never_recommends_late_payments_for_their_cost(search, monkeypatch):
    monkeypatch.setitem(search.manifest["best"], "tied", ["prompt", "late"])
    doubtful = in_order(search, "prompt", "late", "nothing", cost_high=[310, 120, 0], may_be_best=[True] * 3)
    brief, text = content(brief_of_search, doubtful)
    assert [row.cells[-1] for row in brief.table.rows] == ["USD 240", "USD 120 (more falls due later)"]
    assert "Option 2 (“Late”) looks cheaper than it is." in text and "No option is clearly within it." in text
    assert "costs least" not in text
    _, text = content(
        brief_of_search, in_order(search, "nothing", "prompt", "late", within_budget=[True, False, False])
    )
    assert "Option 1, “Prompt”, is the cheapest of those that are paid in full, and costs USD 240." in text


@pytest.mark.slow
def test_a_sweep_and_its_impact_mark_late_payments():
    results = ev.sweep(LATE, workers=1)
    for write, found in ((brief_of_summaries, results), (brief_of_impact, ev.impact(results))):
        brief, text = content(write, found)
        costs = {row.title.text: row.cells[-1] for row in brief.table.rows}
        assert costs == {"Prompt": "USD 240", "Late": "USD 120 (more falls due later)"}
        assert brief.table.headings[-1] == "Cost for the village" and "(“Late”) looks cheaper" in text


@pytest.mark.slow
def test_a_design_that_only_matches_the_safe_choice_is_not_tied_with_the_winner(search, monkeypatch):
    monkeypatch.setitem(search.manifest["best"], "tied", ["prompt"])
    brief, text = content(brief_of_search, in_order(search, "prompt", "late", "nothing", may_be_best=[True] * 3))
    assert "Option 1 is clearly ahead of option 2." in text
    assert [row.is_marked for row in brief.table.rows] == [True, False]


def on_hazards(hazard, **keys):
    """Return what a brief says of a hazard in runs from June 2010 to May 2015, with the cases named as the arms are."""
    manifest = describe_run(ev.load_scenario(village(steps=60, hazards={"dry": DRY | hazard}, **keys)), [1])
    titles = Titles(manifest)
    return " ".join(hazards_in_words(manifest, titles, titles.choices_by_name()))


ALIKE = {"one": {}, "two": aid(1)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hazard", "timing"),
    [
        ({"chance": 0.2}, "the chance of dry is 20% in each year."),
        ({"chance": {2000: 0.1, 2020: 0.5}}, "the chance of dry rises from 30% in 2010 to 38% in 2014."),
        ({"chance": {2010: 0.1, 2012: 0.5, 2014: 0.2}}, "from 10% in 2010 to 20% in 2014, by way of 50% in 2012."),
        ({"years": [2009, 2011, 2015, 2030]}, "dry strikes in 2011."),
    ],
)
def test_a_hazard_is_described_over_the_years_of_the_run(hazard, timing):
    with warnings.catch_warnings(action="ignore"):
        text = on_hazards(hazard, arms=ALIKE)
    assert text.startswith("It is assumed that")
    assert text.endswith(f"{timing} Each strike lasts 4 months, and lowers the rainfall by 50%.")


def test_cases_with_different_chances_are_named_and_a_severity_gives_a_range():
    arms = {"today": {}, "drier": {"hazards": {"dry.chance": 0.9}}}
    text = on_hazards({"chance": 0.2, "severity": [1, 2]}, arms=arms)
    assert "In today, the chance of dry is 20% in each year. In drier, the chance of dry is 90% in each year." in text
    assert "lowers the rainfall by 50% to 75%" in text


def test_a_hazard_from_a_table_has_its_threshold_and_its_years(tmp_path):
    table = tmp_path / "rain.csv"
    pl.DataFrame({"year": range(2009, 2016), "value": [1, 9, 2, 5, 4, 9, 1]}).write_csv(table)
    text = on_hazards({"index": {"file": str(table)}, "below": 5}, arms=ALIKE)
    assert "when a table's value for the year is below 5, which happens in 2011 and 2013." in text


def with_rates(found, rates):
    """Return an impact in which each group has the given poverty rates: first in the base case, then in every arm."""
    rows = [
        row | {"value": rates[row["group"]][row["outcome"] == "poor"]}
        if row["outcome"] in ("poor", "twins_poor")
        else row
        for row in found["poverty"].rows(named=True)
    ]
    return with_tables(found, poverty=pl.DataFrame(rows, found["poverty"].schema))


@pytest.mark.slow
def test_both_poverty_rates_are_for_whole_years_and_the_groups_that_are_poor_already_are_named(replaced):
    rates = {"all": (0.4, 0.47), "lowest third": (0.9, 0.9), "middle third": (0.3, 0.3), "highest third": (0, 0.2)}
    _, text = content(brief_of_impact, with_rates(replaced, rates))
    assert "about 40% of people are poor in the base case. In option 1, about 47% are" in text
    assert "Most people in the third with least land are poor already" in text


@pytest.mark.slow
def test_a_hazard_is_named_and_an_adjusted_base_case_has_a_neutral_title(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "description: Drought\nextends: malawi/drought\nshock: true\nsteps: 12\nparameters: {village.households: 6}\n"
    )
    brief, _ = content(brief_of_impact, ev.impact(tmp_path / "study.yaml", replicates=2, workers=1))
    assert brief.cases["Base case"] == Title("The same village without the change")
    assert brief.question.startswith("What difference does the drought hazard make")


def test_a_cheaper_tie_is_not_named_if_its_payments_are_cut_off():
    dear = Option("a", Title("Dear"), Estimate(-0.03, -0.04, -0.02), 500)
    cheap = Option("b", Title("Cheap"), Estimate(-0.02, -0.03, -0.01), 100)
    for is_cut_off in (False, True):
        options = best_first([dear, attrs.evolve(cheap, is_cut_off=is_cut_off)], POVERTY)
        assert ("costs least" in " ".join(Ranking(options, POVERTY, "option", 25).ties())) != is_cut_off


def test_points_that_overlap_share_a_label_and_the_axis_of_cost_starts_at_zero():
    points = {"1": (100, Estimate(-0.05)), "2": (101, Estimate(-0.05)), "3": (50, Estimate(-0.01))}
    chart = cost_against_change(points, POVERTY, "Cost", None, [], [*points])
    spec = specification(chart)
    assert "1, 2" in str(spec)
    assert spec["layer"][1]["encoding"]["x"]["scale"]["domain"][0] == 0
