"""The numbers in the figures and the provenance, against arithmetic and the tables."""

import datetime as dt
import io
import re
from itertools import pairwise

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_survey import LABEL, write_survey

import ecs_village as ev
from ecs_village.config.manifests import describe_run
from ecs_village.figures import channels, effects, plot, sensitivity_heat_map, time_series
from ecs_village.figures.definitions import NothingToDraw
from ecs_village.figures.designs import cost_and_effect
from ecs_village.figures.saving import data_of, specification
from ecs_village.output.results import Chunks
from ecs_village.systems.nepal import figures
from ecs_village.systems.nepal.figures.finances import decompose
from ecs_village.systems.nepal.figures.layout import YARD, clusters
from ecs_village.systems.nepal.figures.story import Story


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return ev.Simulation(ev.load_scenario(write_survey(tmp_path_factory.mktemp("survey")))).run()


def rows(chart):
    return pl.read_csv(io.StringIO(chart.data["values"]), try_parse_dates=True)


def made_up(tables, design=None, **keys):
    """Results with these tables, of a daily scenario with monthly records unless the keys say otherwise."""
    scenario = {"model": {"step": "day"}, "start": "2015-01-01", "record": {"every": "month"}, "vary": {}} | keys
    manifest = {"scenario": scenario | {"currency": "NPR"}} | ({"design": design} if design else {})
    parts = {name: [dated(pl.DataFrame(table))] for name, table in ({"summary": {"run": [0]}} | tables).items()}
    return ev.Results(Chunks(parts), manifest)


def dated(table):
    table = table.cast({pl.Int32: pl.Int64})
    date = pl.lit(dt.date(2014, 12, 31)) + pl.duration(days="step")
    return table.with_columns(date=date) if "step" in table and "year" not in table else table


def one_household(balances, flows, steps, events=((10, "death", 1, ""),)):
    """`balances` has a step, cash and debt; `flows` has a step, category, amount and change in debt."""
    homes = pl.DataFrame(balances, schema=["step", "cash", "debt"], orient="row")
    ledger = pl.DataFrame(flows, schema=["step", "category", "amount", "debt_change"], orient="row")
    events = pl.DataFrame(list(events), schema=["step", "kind", "household", "detail"], orient="row")
    tables = {
        "households": homes.with_columns(run=0, household=1, members=3, fields=1, reconstruction_loan=0),
        "ledger": ledger.with_columns(run=0, account=1),
        "events": events,
    }
    return made_up(tables, steps=steps, record={"every": "step"})


@pytest.fixture(scope="module")
def brief_debt():
    """A debt that comes and goes within January."""
    balances = [(0, 100, 0), (10, 0, 400), (20, 0, 450), (25, 50, 0), (31, 50, 0)]
    flows = [
        (0, "opening", 100, 0),
        *((10, "wage", 60, 0), (10, "eggs", 20, 0), (10, "food", -110, 0), (10, "transfer", 30, 0)),
        *((10, "funeral", -500, 0), (10, "borrowing", 400, 400)),
        *((20, "interest", 0, 40), (20, "food", -10, 0), (20, "borrowing", 10, 10)),
        *((25, "crop_sale", 500, 0), (25, "repayment", -450, -450)),
    ]
    return one_household(balances, flows, steps=31)


def test_the_story_accounts_for_a_debt_between_two_month_ends(brief_debt):
    chart = figures.household_story(brief_debt)
    _, onset, peak, repaid, events, end = chart.usermeta["words"]["1"]
    assert onset == (
        "It was in debt by 10 Jan 2015. On 31 Dec 2014 it had NPR 100 in cash and no debt. In between, funerals took "
        "NPR 500; an income of NPR 80 (led by wage) against everyday costs of NPR 110 (led by food) left a gap of "
        "NPR 30; transfers within the family brought NPR 30."
    )
    assert "from NPR 400 to a peak of NPR 450 on 20 Jan 2015. In that time interest took NPR 40;" in peak
    assert repaid == "It was repaid by 25 Jan 2015."
    assert events.endswith("death (10 Jan 2015).")
    assert end == "It ended with NPR 50 in cash and no debt."
    bars = {"Funeral": -500, "Food": -120, "Interest": -40, "Eggs": 20, "Transfer": 30, "Wage": 60}
    assert dict(rows(chart)["category", "value"].rows()) == bars


def test_the_story_names_each_spell_of_debt():
    balances = [(0, 0, 30), (5, 10, 0), (10, 0, 400), (20, 0, 450), (25, 50, 0), (28, 0, 60), (31, 0, 20)]
    words = figures.household_story(one_household(balances, [(10, "funeral", -410, 0)], steps=31)).usermeta["words"]
    assert words["1"][1] == (
        "It had 3 spells of debt. "
        "(1) A debt from 31 Dec 2014 peaked at NPR 30 on 31 Dec 2014 and was repaid by 5 Jan 2015. "
        "(2) A debt from 10 Jan 2015, after a death, peaked at NPR 450 on 20 Jan 2015 and was repaid by 25 Jan 2015. "
        "(3) A debt from 28 Jan 2015 peaked at NPR 60 on 28 Jan 2015 and was never repaid. "
        "The deepest was spell 2, which follows."
    )


@given(st.lists(st.sampled_from([0, 5, 9]), min_size=1, max_size=12))
@settings(derandomize=True, max_examples=60, deadline=None)
def test_a_spell_begins_wherever_debt_follows_none(debts):
    records = [{"step": step, "debt": debt} for step, debt in enumerate(debts)]
    spells = Story(records, pl.DataFrame(), pl.DataFrame(), "NPR").spells()
    pairs = list(enumerate(pairwise([0, *debts])))
    assert [one.start["step"] for one in spells] == [step for step, (was, now) in pairs if now and not was]
    assert [one.repaid["step"] for one in spells if one.repaid] == [
        step for step, (was, now) in pairs if was and not now
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("that_day", "reason", "told"),
    [
        ([("death", "")], "nobody left", "when nobody was left after a death"),
        (
            [("death", ""), ("emigration", "widowed"), ("emigration", "widowed")],
            "nobody left",
            "when nobody was left after a death and a widow's return to her own village",
        ),
        ([("marriage", ""), ("emigration", "married")], "nobody left", "when nobody was left after a marriage"),
        ([("emigration", "earthquake")], "earthquake", "when its members left the village because of the earthquake"),
        ([("emigration", "landslide")], "landslide", 'for the reason "landslide"'),
    ],
)
def test_the_story_names_the_event_that_ended_a_household(that_day, reason, told):
    events = [(7, kind, 1, detail) for kind, detail in (*that_day, ("dissolution", reason))]
    gone = one_household([(0, 100, 0), (1, 90, 0)], [(1, "food", -10, 0)], steps=9, events=events)
    last = figures.household_story(gone).usermeta["words"]["1"][-1]
    assert last.startswith(f"The household came to an end on 7 Jan 2015, {told}. Its last record, on 1 Jan 2015")


@pytest.mark.slow
def test_a_saved_figure_holds_only_its_own_household_and_moment(results):
    third = results["households"].filter(label="Third")["household"][0]
    assert set(data_of(specification(figures.household_story(results, household="Third")))["household"]) == {third}
    ages = data_of(specification(figures.age_pyramid(results, date="2015-02-28")))
    assert dict(ages.group_by("moment").agg(pl.col("people").sum()).rows()) == {"31 Dec 2014": 6, "28 Feb 2015": 6}
    village = data_of(specification(figures.village_map(results, date="2015-02-28")))
    assert village["date"].to_list() == ["2015-02-28"] * 3


def test_a_saved_figure_keeps_labels_that_look_like_numbers():
    chart = plot(pl.DataFrame({"label": ["007", "7"], "value": [1, 2]})).mark_bar()
    assert data_of(specification(chart))["label"].to_list() == ["007", "7"]


@pytest.mark.slow
def test_the_storys_bars_sum_to_the_change_in_cash_less_debt(results):
    own = results["households"].filter(label="First")
    net = own["cash"] - own["debt"]
    bars = rows(figures.household_story(results)).filter(household=own["household"][0])["value"]
    assert bars.sum() == pytest.approx(net[-1] - net[0], abs=len(bars) / 2)  # each bar is rounded


def test_the_budget_counts_interest_but_not_borrowing_or_transfers(brief_debt):
    totals = {"Wage": 60, "Eggs": 20, "Crop sale": 500, "Food": -120, "Funeral": -500, "Interest": -40}
    assert dict(rows(figures.budget(brief_debt))["category", "value"].rows()) == totals


def test_a_village_that_dies_out_is_not_shown_as_living_to_the_end():
    gone = one_household([(0, 100, 0), (1, 90, 0)], [(1, "food", -10, 0)], steps=3)
    assert rows(figures.population(gone))["value"].to_list() == [3, 3, 0, 0]
    assert figures.household_story(gone).usermeta["words"]["1"][-1].startswith("The household came to an end.")


def test_the_decomposition_recovers_a_line_and_a_season():
    season = [30, -10, -20, 0, 5, -5, 0, 0, 40, -40, 15, -15]  # sums to 0
    times = [dt.date(2015 + month // 12, month % 12 + 1, 28) for month in range(36)]
    parts = decompose(pl.DataFrame({"time": times, "value": [100.0 + 7 * n + season[n % 12] for n in range(36)]}))
    assert parts["trend"].to_list() == pytest.approx([None] * 6 + [100 + 7 * n for n in range(6, 30)] + [None] * 6)
    assert parts["seasonal"].to_list() == pytest.approx(season * 3, abs=1e-9)
    assert parts["remainder"].abs().max() < 1e-9


def test_a_band_runs_from_the_tenth_to_the_ninetieth_point_and_counts_a_dead_village():
    # In arm 1, runs 1 to 10 end with that many people and run 0 has no rows left. Arm 2 has 100 throughout.
    members = [(run, 0, 20) for run in range(11)] + [(run, 31, run) for run in range(1, 11)]
    members += [(11, 0, 100), (11, 31, 100)]
    tables = {
        "households": pl.DataFrame(members, schema=["run", "step", "members"], orient="row"),
        "summary": {"run": range(12), "rate": [1] * 11 + [2]},
    }
    chart = figures.population(made_up(tables, {"method": "sweep"}, steps=31, vary={"rate": [1, 2]}))
    expected = [("rate 1", 20, 20, 20), ("rate 1", 5, 1, 9), *[("rate 2", 100, 100, 100)] * 2]
    assert rows(chart)["arm", "value", "low", "high"].rows() == expected


def test_each_length_of_run_is_filled_to_its_own_end():
    tables = {
        "households": {"run": [0, 1], "step": [0, 0], "members": [4, 4]},
        "summary": {"run": [0, 1], "steps": [31, 40]},
    }
    values = figures.population.values(made_up(tables, {"method": "sweep"}, steps=9, vary={"steps": [31, 40]}))
    assert values["run", "step", "value"].rows() == [(0, 0, 4), (0, 31, 0), (1, 0, 4), (1, 31, 0), (1, 40, 0)]


def test_a_yearly_model_without_figures_gets_its_means_and_its_flows():
    time = {"run": 0, "step": [0, 0, 1, 1], "year": [1199, 1199, 1200, 1200]}
    tables = {
        "farms": time | {"entity": [1, 2, 1, 2], "maize": [1, 3, 10, 20]},
        "ledger": time | {"category": ["opening", "opening", "wage", "food"], "amount": [500, 500, 9, -2]},
    }
    chart = time_series(made_up(tables, model={"step": "year"}, start=1200, steps=2, record={"every": "step"}))
    maize, flow = (rows(panel).rows() for panel in chart.concat)
    assert maize == [(1199, 2), (1200, 15)]
    assert flow == [(1199, 0), (1200, 7), (1201, 0)]


def test_an_effect_is_the_mean_paired_difference():
    summary = {"run": range(4), "replicate": [0, 0, 1, 1], "rate": [1, 2, 1, 2], "size": [10, 13, 50, 55]}
    results = made_up({"summary": summary}, {"method": "sweep", "runs": 1}, steps=1, vary={"rate": [1, 2]})
    (row,) = rows(effects(results).concat[0].layer[-1]).rows(named=True)
    # The differences are 3 and 5, whose standard error is 1. Student's t for 1 degree of freedom is 12.706.
    assert row["label"] == "rate: 1 to 2"
    assert (row["low"], row["value"], row["high"]) == pytest.approx((4 - 12.706, 4, 4 + 12.706), abs=1e-3)


def test_the_heat_map_stars_only_small_p_values():
    table = {"statistic": "cash", "group": "wage", "level": ["low", "high"], "change_percent": [-12.34, 250.0]}
    chart = sensitivity_heat_map(made_up({"sensitivity": table | {"p_value": [0.04, 0.06]}}))
    assert rows(chart)["label", "text"].rows() == [("wage, low", "-12.3*"), ("wage, high", "+250")]


@pytest.mark.slow
def test_the_map_draws_what_the_tables_hold_at_every_moment(results):
    layers = figures.village_map(results).layer
    drawn = pl.concat(rows(layers[place]) for place in (3, -4, -3))  # the fields, the houses and people, the animals
    for moment, step in enumerate([0, 31, 59, 90, 120]):
        now = drawn.filter(pl.col("first") <= moment, pl.col("last") >= moment)
        for home in results["households"].filter(step=step).rows(named=True):
            key = {"step": step, "household": home["household"]}
            land = results["land_use"].filter(**key).select(pl.selectors.ends_with("_fields")).row(0, named=True)
            expected = {name.removesuffix("_fields"): number for name, number in land.items()}
            expected |= {"fallow": home["fields"] - sum(land.values()), "house": 1, "polytunnel": home["polytunnels"]}
            expected |= {kind: home[kind] for kind in ("chickens", "goats", "cattle", "buffalo")}
            expected["villager"] = results["villagers"].filter("resident", **key).height
            counts = now.filter(household=home["household"])["what"].value_counts()
            assert dict(counts.rows()) == {what: number for what, number in expected.items() if number}


def test_no_two_households_share_a_hexagon():
    fields = {home: 7 * home % 40 for home in range(30)}
    cells = [cell for own in clusters(fields).values() for cell in own]
    assert len(set(cells)) == len(cells) == sum(fields.values()) + 30 * YARD


def test_the_pyramid_bands_the_surveys_ages(results):
    start = rows(figures.age_pyramid(results)).filter(moment=0)
    women, men = ["25-29", "35-39", "45-49"], ["30-34", "40-44", "50-54"]
    assert start["age", "x"].rows() == [(age, -1) for age in women] + [(age, 1) for age in men]


@pytest.mark.slow
def test_figures_save_as_png_and_svg_and_name_their_household(results, tmp_path):
    figures.household_story(results, household="Third").save(tmp_path / "story.svg")
    figures.village_map(results, household=LABEL).save(tmp_path / "map.png")
    assert ">Third</text>" in (tmp_path / "story.svg").read_text()
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"household": "Ninth"}, "no household 'Ninth'"), ({"date": "May"}, "not a date"), ({"run": 4}, "no run 4")],
)
def test_a_wrong_option_is_refused(results, options, message):
    with pytest.raises(ev.VillageError, match=message):
        figures.village_map(results, **options)


def test_a_short_run_has_no_seasons(results):
    with pytest.raises(NothingToDraw, match="two years"):
        figures.seasonal_decomposition(results)


def test_the_provenance_lists_each_difference_and_no_other():
    change = {"from": "2016-01-01", "until": "2016-02-01", "set": {"income.labour_wage": 0}}
    scenario = ev.load_scenario({"extends": "nepal/earthquake", "changes": [change]}).override({"steps": 730})
    about = describe_run(scenario, [1])["about"]
    assert about["base"] == "nepal/baseline"
    assert about["differences"] == [
        ["steps", "730", "5475"],
        ["earthquake.enabled", "true", "false"],
        ["change 1, 2016-01-01 to 2016-02-01: income.labour_wage", "0", "none"],
    ]


def test_the_assumptions_leave_out_the_papers_values_and_the_users_own(results):
    assumed = {key: source for key, _, _, source in results.manifest["about"]["assumptions"]}
    assert "income.labour_wage" not in assumed
    assert all(re.search("assumed|fitted", source) for source in assumed.values())
    scenario = ev.load_scenario("nepal/baseline")
    key = next(key for key in assumed if type(scenario.value(key)) is float and 0.1 < scenario.value(key) < 0.9)
    after = describe_run(scenario.override({key: scenario.value(key) + 0.01}), [1])["about"]["assumptions"]
    assert set(assumed) - {row[0] for row in after} == {key}


def test_the_provenance_names_a_file_without_its_folders(results):
    assert results.manifest["about"]["name"] == "survey.yaml"


@pytest.mark.parametrize(
    ("write_off", "bar"), [(0, ("Households that left", -47)), (2, ("Households that left, and write-offs", -45))]
)
def test_why_has_one_bar_for_all_that_leavers_took(write_off, bar):
    # Households that left in only one scenario account for -10 - 30 + 5, and other leavers for -12 and the write-off.
    table = {"arm": "quake", "group": "all", "category": ["wage", "closing", "write_off"]}
    table |= {"effect": [-100.0, -42.0, 5.0 + write_off], "of_leaving": [-10.0, -30.0, 5.0]}
    found = made_up({"channels": table, "groups": {"group": ["all"]}})
    found.manifest["impact"] = {"against": "usual"}
    assert rows(channels(found))["category", "effect"].rows() == [("Wage", -90), bar]


@pytest.mark.slow
@pytest.mark.parametrize(("cost", "labels"), [(19_000, {"5k", "10k", "15k"}), (7_000, {"2,000", "4,000", "6,000"})])
def test_the_cost_axis_writes_all_its_numbers_alike(cost, labels, tmp_path):
    designs = {"design": ["dear", "cheap"], "cost": [float(cost), 100.0], "effect": [2.0, 1.0], "low": 0.5, "high": 3.0}
    found = made_up({"designs": designs | {"fresh": True, "replicates": 4, "within_budget": True, "may_be_best": True}})
    about = {"budget": None, "more_is_better": True, "cost": "cost", "cost_unit": "", "measure": "food", "unit": ""}
    found.manifest["best"] = about
    cost_and_effect(found).save(tmp_path / "designs.svg")
    assert set(re.findall(r">(\d+k|\d+,\d+)</text>", (tmp_path / "designs.svg").read_text())) == labels
