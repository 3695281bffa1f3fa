"""The brief: its numbers on a toy model, its titles, its refusals, and its two pages in headless Chromium."""

import html
import os
import re
import shutil
import sys
import warnings
from pathlib import Path
from statistics import fmean, stdev

import attrs
import polars as pl
import pytest
from scipy.stats import t
from toy_model import Homes, account_row, homes

import ecs_village as ev
from ecs_village.commands.main import main
from ecs_village.components import FinanceController
from ecs_village.errors import VillageNote, VillageWarning
from ecs_village.reports.brief import render
from ecs_village.reports.brief_content import Brief, Estimate, Outcome, Title
from ecs_village.reports.brief_layout import fitted
from ecs_village.reports.brief_ranking import Option, Ranking, best_first

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "promises" / "stored"
JARGON = re.compile(r"\b(twins?|arms?|replicates?|seeds?|manifest|reference)\b|\.yaml|nepal/|malawi/|\w_\w|`", re.I)
LONG = "Cash for Households Headed by Women Who Farm Marginal Land, Paid Early on a Seasonal Forecast, "


@attrs.frozen
class Gifts(ev.Parameters):
    homes: int = ev.parameter(2, about="At the start", source="assumed", low=0, setup_only=True)
    gift_size: float = ev.parameter(
        0.0, about="The gift to each home. It comes monthly", unit="{currency} per month", source="assumed"
    )
    odd_extra: float = ev.parameter(0.0, about=f"{LONG} and so on", unit="{currency}", source="a survey")


class Giver(ev.System):
    """Gives each home the gift, times a luck of 1, 2 or 3 that the seed decides."""

    def process(self, sim):
        for home in homes(sim):
            sim.ledger.book(home, "gift", sim.parameters.gift_size * luck(sim.seed) + sim.parameters.odd_extra)


class Savers(ev.Subjects):
    measures = {"cash": ev.Measure("Savings", "{currency}")}


class Watcher(ev.Observer):
    subjects = Savers
    statistics = {"total_cash": ev.Statistic("Savings of the village", "{currency}")}

    def states(self, parameters):
        columns = ("household", "cash", "debt")
        return {"households": ev.StateTable(account_row, {"household": pl.Int64}, columns, balances=True)}

    def summarise(self, sim):
        cash = sum(sim.get(home, FinanceController).cash for home in homes(sim))
        return {"total_cash": cash, "out_lay": 24 * sim.parameters.gift_size}


def luck(seed):
    return 1 + seed % 3


def study(**keys):
    model = {"step": "month", "parameters": Gifts, "observer": Watcher, "setup": [Homes]}
    usual = {"description": "Gifts in Toytown", "steps": 12, "currency": "MWK", "replicates": 12}
    return {"model": model, "systems": [Giver], "record": {"every": "step"}, **usual, **keys}


def gift(size, **keys):
    return {"parameters": {"gift_size": size}, **keys}


def write(results, folder, **options):
    return ev.report(results, folder / "brief.html", brief=True, trust=True, overwrite=True, **options)


def words(page):
    """Return all of a page's text, with that of its figures, and with a bar after each cell of a table."""
    text = re.sub(r"<style.*?</style>", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text.replace("</td>", " |"))).split())


def expected(results, each):
    """Return the mean of `each` times the replicates' luck, and the ends of Student's interval, as in a brief."""
    effects = [each * luck(seed) for seed in results["summary"]["seed"].unique()]
    half = t.ppf(0.975, len(effects) - 1) * stdev(effects) / len(effects) ** 0.5
    return [f"{float(f'{fmean(effects) + side * half:.3g}'):,.0f}" for side in (0, -1, 1)]


ARMS = {
    "no_gifts": {},
    "small_gift": gift(10),
    "big_gift": gift(100, description="A <b>large</b> gift & <script>more</script>"),
    "nearly_big": gift(99),
    "a_tax": gift(-50),
}


@pytest.fixture(scope="module")
def sweep():
    return ev.sweep(study(arms=ARMS), workers=1)


def test_a_sweeps_arms_are_ranked_with_the_sizes_that_arithmetic_gives(sweep, tmp_path):
    text = words(write(sweep, tmp_path))
    (big, low, high), small, tax = expected(sweep, 12 * 100), expected(sweep, 12 * 10), expected(sweep, 12 * 50)
    assert (
        f"It raises savings by MWK {big} for the average household by the end (likely range: {low} to {high})" in text
    )
    assert "3 | Small gift | MWK {} higher | {} to {} higher |".format(*small) in text
    assert "4 | A tax | MWK {} lower | {} to {} lower |".format(*tax) in text
    assert "ranks first, but not clearly" in text and "Case 2 may be as good as case 1" in text
    assert "Case 4 ranks last" in text and "Base case: No gifts" in text
    assert "about 2 households over 1 year" in text and "repeated 12 times" in text
    assert "At least 2 of the model's 3 values are assumed" in text
    assert not JARGON.findall(text)


def test_a_users_text_stays_text_and_the_page_needs_no_script(sweep, tmp_path):
    page = write(sweep, tmp_path, figures=tmp_path / "figures")
    assert "1 | A <b>large</b> gift & <script>more</script> |" in words(page)
    source = page.read_text(encoding="utf-8")
    assert "<script" not in source and "<b>large" not in source
    assert source.count("<svg") == len(list((tmp_path / "figures").glob("*.svg"))) >= 2


def test_a_sweep_without_records_is_ranked_by_its_summary_and_a_varied_key_by_its_meaning(tmp_path):
    arms = {"no_gifts": gift(0), "gifts": {}}
    with pytest.warns(VillageWarning, match="varying it does nothing in that arm"):
        results = ev.sweep(study(arms=arms, vary={"gift_size": [10, 1000]}, record={"every": "never"}), workers=1)
    text = words(write(results, tmp_path))
    row = "1 | Gifts The gift to each home: MWK 1,000 per month | MWK {} higher | {} to {} higher |"
    assert row.format(*expected(results, 2 * 12 * 1000)) in text
    # The arm that fixes the gift is the same at both levels, so it is only the base case.
    assert "How do 2 cases compare" in text and "Base case: No gifts The answer" in text
    assert "Case 1 is clearly ahead of case 2" in text and "highest first" in text
    assert not JARGON.findall(text)


def test_a_search_keeps_to_its_budget(tmp_path):
    scenario = study(vary={"gift_size": [0, 10, 20, 500]})
    found = ev.best(scenario, maximise="total_cash", cost="out_lay", budget=1000, workers=1)
    text, winner = words(write(found, tmp_path)), found["designs"].row(0, named=True)
    assert "Which of 3 options does most to raise “savings of the village” over 1 year, within a budget of" in text
    assert "Option 1, “The gift to each home: MWK 20 per month”, does best within the budget" in text
    effect = winner["effect"]
    assert 2 * 12 * 20 <= effect <= 3 * 2 * 12 * 20
    assert f"It raises “savings of the village” by MWK {float(f'{effect:.3g}'):,.0f} (likely" in text
    assert "Option 1 costs MWK 480 for the village" in text and "| MWK 12,000 (over budget) |" in text
    assert not JARGON.findall(text)
    found = ev.best(scenario, maximise="total_cash", cost="out_lay", budget=5, workers=1)
    assert "No option is within the budget" in words(write(found, tmp_path))


def test_a_hazard_without_a_description_gets_neutral_words_and_a_note(tmp_path):
    (tmp_path / "secret_name.yaml").write_text(
        "extends: malawi/baseline\nsteps: 24\nparameters: {village.households: 6}\n"
        "hazards: {dry_spell: {chance: 0.9, month: 11, scale: {rainfall.multiplier: 0.4}}}\n"
    )
    found = ev.impact(tmp_path / "secret_name.yaml", by="consumption", replicates=3, workers=1)
    with pytest.warns(VillageNote, match="has no `description`.*To give a title"):
        text = words(write(found, tmp_path))
    loss = found["groups"].filter(measure="consumption", group="all")["average_relative"].item()
    assert loss < 0 and f"{float(f'{-100 * loss:.2g}'):g}% lower" in text
    assert "The village with dry spell" in text and "the chance of dry spell is 90% in each year" in text
    assert "Poorest third" in text and "treat the results as rough" in text
    assert "secret" not in text and not JARGON.findall(text)


def test_the_command_briefs_one_run_of_a_shock_and_gives_no_ranges(tmp_path, monkeypatch):
    scenario = ev.load_scenario("nepal/earthquake").override({"steps": 200, "population.households": 3})
    ev.Simulation(scenario).run().write(tmp_path / "quake")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)
    monkeypatch.setattr(sys, "argv", ["ecs-village", "report", "quake", "--brief"])
    with pytest.raises(SystemExit) as stopped:
        main()
    text = words(tmp_path / "brief.html")
    assert stopped.value.code == 0 and scenario.description in text
    assert "Base case: The same village without the change" in text
    assert "simulated only once" in text and "likely range" not in text.lower()
    assert not JARGON.findall(text)


def test_a_shock_that_is_only_an_override_is_not_given_its_villages_title(tmp_path):
    scenario = ev.load_scenario(study(shock=False, replicates=1)).override({"gift_size": 5})
    with pytest.warns(VillageNote, match="To give a title"):
        text = words(write(ev.impact(scenario, replicates=2, workers=1), tmp_path))
    assert "A change to “Gifts in Toytown”" in text and "Base case: The same village without the change" in text


def test_a_sweep_that_an_earlier_release_stored_has_a_brief(tmp_path):
    text = words(write(STORED / "format-1" / "sweep", tmp_path))
    assert "net finances" in text and "earthquake.enabled" not in text and not JARGON.findall(text)


def test_results_that_compare_nothing_are_refused(tmp_path):
    small = study(replicates=2, steps=1)
    ev.sensitivity(small | {"sensitivity": {"gifts": {"gift_size": [0, 1]}}}, tmp_path / "oat", workers=1)
    calibration = ev.sweep(small, workers=1)
    calibration.manifest["design"]["method"] = "calibration"
    refused = [
        ("a sensitivity analysis", tmp_path / "oat"),
        ("a calibration", calibration),
        ("only one arm", ev.sweep(small, workers=1)),
        ("has no shock", ev.Simulation(small).run()),
    ]
    for cause, results in refused:
        with pytest.raises(ev.ResultsError, match=f"{cause}.*no decision to brief"):
            write(results, tmp_path)
    assert not (tmp_path / "brief.html").exists()


POVERTY = Outcome("the poverty rate", "share", "points", more_is_better=False, currency="MWK")


@pytest.mark.parametrize(
    ("estimate", "sentence"),
    [
        (Estimate(-0.031, -0.04, -0.022), "lowers the poverty rate by 3.1 percentage points (likely range: 2.2 to 4)."),
        (Estimate(0.01, -0.01, 0.03), "The estimate is 1 percentage point higher (likely range: 1 lower to 3 higher)."),
        (Estimate(0.02), "2 percentage points higher, but too few repeats showed any change to give a range."),
        (Estimate(0, 0, 0), "It makes no difference to the poverty rate."),
    ],
)
def test_a_change_is_claimed_only_if_its_range_leaves_out_zero(estimate, sentence):
    assert POVERTY.sentence("It", estimate).endswith(sentence)


def test_where_less_is_better_the_lowest_ranks_first_and_a_cheaper_tie_is_named():
    options = [
        Option("a", Title("Worse"), Estimate(0.05, 0.04, 0.06), 1),
        Option("b", Title("Cheap"), Estimate(-0.02, -0.03, -0.01), 100),
        Option("c", Title("Dear"), Estimate(-0.03, -0.04, -0.02), 500),
    ]
    ranking = Ranking(best_first(options, POVERTY), POVERTY, "option", 25)
    assert [(one.name, one.may_be_best) for one in ranking.options] == [("c", True), ("b", True), ("a", False)]
    assert [*ranking.ties()][-1] == "Of these, option 2 costs least, at MWK 100."


def test_an_unclear_leader_does_not_hide_a_clear_gain_below_it():
    unclear, clear = Estimate(-0.03, -0.07, 0.01), Estimate(-0.02, -0.03, -0.01)
    options = best_first([Option("a", Title("Unclear"), unclear), Option("b", Title("Clear"), clear)], POVERTY)
    assert Ranking(options, POVERTY, "option", 25).headline().endswith("Option 2 does show a clear gain.")
    assert Ranking(options[:1], POVERTY, "option", 25).headline().startswith("No option is shown to do better")


def test_a_study_over_uncertain_values_has_the_wider_range():
    row = {"average": 2, "average_low": 1, "average_high": 3, "average_overall_low": -1, "average_overall_high": 5}
    assert Estimate.from_row(row, "average") == Estimate(2, -1, 5)


@pytest.fixture(scope="module")
def tab():
    from playwright.sync_api import sync_playwright

    wanted = os.environ.get("ECS_VILLAGE_BROWSER")
    names = [wanted] if wanted else ["chromium", "chromium-browser", "google-chrome"]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if wanted else pytest.skip)("Chromium was not found. Name it in ECS_VILLAGE_BROWSER.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield browser.new_page(java_script_enabled=False, viewport={"width": 673, "height": 900})


def pages(tab):
    """Return the number of pages that the open page prints on, on A4 and on Letter."""
    return [len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) for paper in ("A4", "Letter")]


def crowded_programmes():
    """Return a sweep of 16 programmes with long titles."""
    arms = {"none": {"description": LONG * 9}} | {
        f"aid{n}": {"description": f"{n}. {LONG * 9}", "programmes": {"aid": {"pay": n + 1, "when": {"hazard": "dry"}}}}
        for n in range(8)
    }
    hazard = {"chance": 0.9, "month": 6, "scale": {"rainfall.multiplier": 0.5}}
    scenario = {"extends": "malawi/baseline", "description": LONG * 9, "steps": 3, "replicates": 2, "arms": arms}
    scenario |= {"hazards": {"dry": hazard, LONG.lower().replace(" ", "_").replace(",", ""): hazard}}
    scenario |= {"parameters": {"village.households": 6}, "record": {"every": "step"}}
    return ev.sweep(scenario | {"vary": {"programmes.aid.when.after_months": [0, 1]}}, workers=1)


def crowded_search():
    arms = {f"arm{n}": gift(n, description=f"{n}. {LONG * 9}") for n in range(8)}
    scenario = study(description="W" * 900, arms=arms, vary={"odd_extra": [0, 0.01]}, replicates=4, steps=1)
    return ev.best(scenario, maximise="total_cash", cost="out_lay", budget=100, workers=1)


@pytest.mark.parametrize("make", [crowded_programmes, crowded_search])
@pytest.mark.browser
def test_sixteen_designs_with_long_titles_print_on_two_pages(make, tab, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        results = make()
    with pytest.warns(VillageNote, match="too long for a brief"):
        page = write(results, tmp_path)
    tab.goto(page.as_uri())
    assert pages(tab) == [2, 2]
    tab.emulate_media(media="print")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 673
    text, shown = words(page), tab.locator("tbody tr").count()
    total, rest = (int(re.search(one, text)[1]) for one in (r"(\d+) options (?:compare|does)", r"(\d+) more options"))
    assert shown >= 2 and total >= 15 and shown + rest == total
    tab.emulate_media(media="null")


@pytest.mark.parametrize("length", [60, 200, 330])
@pytest.mark.browser
def test_long_answers_make_room_by_showing_fewer_figures_and_options(length, tab):
    text = "The households of the village with least land consume somewhat less, and their children leave school. " * 9
    options = [Option(str(n), Title(text[:length][:200], text[:60]), Estimate(n, n - 1, n + 1), n) for n in range(16)]

    def write_with(lines):
        ranking = Ranking(options, POVERTY, "option", lines)
        first, second = ranking.pictures()
        cases, answer, basis = {"Base case": Title(text[:200], text[:length])}, [text[:length]] * 4, [text[:length]] * 6
        table = ranking.table(text[:length])
        return Brief(text[:200], text[:150], cases, text[: length + 150], answer, table, [first, second, first], basis)

    layout = fitted(write_with)
    tab.set_content(render(layout, "0.3.0")[0])
    assert pages(tab) == [2, 2]
    assert tab.locator("svg").count() == (3 if length == 60 else 2) and len(layout.brief.table.rows) >= 2
