"""The report and the explorer in headless Chromium. One browser, one run and one explorer serve every test."""

import csv
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import polars as pl
import pytest
from small_survey import LABEL, write_survey

import ecs_village as ev
from ecs_village.figures import alt, plot
from ecs_village.reports.sections import asset, section, vega

pytestmark = [pytest.mark.slow, pytest.mark.browser]

PATIENCE_MS = 60_000
LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 700}
FRAGILE = """
import ecs_village as ev

class Fragile(ev.System):
    def process(self, sim):
        if sim.parameters.income.labour_wage == 0:
            raise ZeroDivisionError("no wage")
"""


@pytest.fixture(scope="module")
def chromium():
    wanted = os.environ.get("ECS_VILLAGE_BROWSER")
    names = [wanted] if wanted else ["chromium", "chromium-browser", "google-chrome"]
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    if wanted:
        pytest.fail(f"ECS_VILLAGE_BROWSER names {wanted}, which was not found.")
    pytest.skip("Chromium is not on PATH. Install it, or name it in ECS_VILLAGE_BROWSER.")


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    (folder / "fragile.py").write_text(FRAGILE)
    return write_survey(
        folder, 'description: Three households\nsystems: {add: [{use: "fragile:Fragile", after: IncomeSystem}]}\n'
    )


@pytest.fixture(scope="module", autouse=True)
def server(chromium, survey):
    """Started first, so that it gets ready while the report is tested."""
    command = [sys.executable, "-m", "ecs_village", "explore", str(survey), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield process
        process.kill()


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


class Tab:
    def __init__(self, browser, url):
        self.page = browser.new_page(viewport=LAPTOP)
        self.page.set_default_timeout(PATIENCE_MS)
        self.errors, self.requests = [], []
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        self.page.wait_for_selector("#figures[data-ready=true] .chart")

    def section(self, title):
        return self.page.locator("section.part").filter(has=self.page.get_by_role("heading", name=title, exact=True))

    def shown(self, text, within="body"):
        self.page.locator(within).get_by_text(text).first.wait_for(state="attached")

    def download(self, chart):
        """Save a chart's data, and return the file's name and its table as a strict CSV reader reads it."""
        link = chart.get_by_text("Save its data")
        self.page.wait_for_timeout(110)  # Chromium drops any download beyond ten in a second
        with self.page.expect_download() as download:
            link.dispatch_event("click")
        path = download.value.path()
        with open(path, encoding="utf-8-sig", newline="") as file:
            heading, *rows = csv.reader(file, strict=True)
        assert rows and {len(row) for row in rows} == {len(heading)} and heading not in rows
        return download.value.suggested_filename, pl.read_csv(path, infer_schema_length=None)

    def downloads(self):
        charts = self.page.locator(".chart").all()
        saved = dict(map(self.download, charts))
        assert len(saved) == len(charts), "Two charts have one name."
        return saved

    def overflow_on_a_phone(self):
        """What reaches past the screen's edge, or has to be scrolled sideways."""
        self.page.set_viewport_size(PHONE)
        self.page.wait_for_function("figures.dataset.ready == 'true' && figures.querySelector('svg').clientWidth < 375")
        return self.page.evaluate(
            """[document.documentElement, ...document.querySelectorAll('.chart, .controls, .words, main, #toolbar')]
                .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.textContent.slice(0, 80))"""
        )


@pytest.fixture(scope="module")
def results(survey):
    return ev.Simulation(ev.load_scenario(survey)).run()


@pytest.fixture(scope="module")
def report_tab(browser, results, survey):
    return Tab(browser, ev.report(results, survey.with_name("report.html")).as_uri())


@pytest.fixture
def report(report_tab):
    yield report_tab
    assert report_tab.errors == []
    assert report_tab.requests == [report_tab.page.url]


@pytest.fixture(scope="module")
def explorer_tab(browser, server):
    address = urlsplit(re.search(r"http://[\d.]+:\d+", server.stdout.readline()).group())
    assert address.hostname == "127.0.0.1"
    while server.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex((address.hostname, address.port)) == 0:
                break
        time.sleep(0.05)
    tab = Tab(browser, address.geturl())
    tab.page.wait_for_selector("#figures[data-shown]")
    return tab


@pytest.fixture
def explorer(explorer_tab):
    """The explorer at a laptop's width, with the survey's own settings, at the end of its run."""
    explorer_tab.page.set_viewport_size(LAPTOP)
    with redrawing(explorer_tab):
        explorer_tab.page.select_option("#scenario", index=0)
    yield explorer_tab
    assert explorer_tab.errors == []
    assert {urlsplit(url).netloc for url in explorer_tab.requests} == {urlsplit(explorer_tab.page.url).netloc}


@contextmanager
def redrawing(tab):
    before = tab.page.get_attribute("#figures", "data-shown")
    yield
    tab.page.wait_for_selector(f"body:not(.is-waiting) #figures:not([data-shown='{before}'])", state="attached")


def slide_to_zero(tab, key):
    """Drag a slider's handle past its left end."""
    handle = tab.page.locator(".shiny-input-container", has_text=key).locator(".irs-handle")
    handle.hover()
    tab.page.mouse.down()
    tab.page.mouse.move(1, handle.bounding_box()["y"])
    tab.page.mouse.up()


def debts(tab):
    """In the scenario, and in the baseline."""
    return tab.page.locator("#summary tr", has_text="Debts at the end, without").locator("td").all_inner_texts()[1:]


def dates_shown(tab):
    """The dates in the opening sentence, beside the slider, over each of the two maps, and in the table."""
    places = tab.page.locator(
        "#date, section.part:first-of-type .role-title-text, #summary th:first-child, #difference"
    )
    return [re.search(r"\d+ \w+ \d{4}", text).group() for text in places.all_text_contents()]


def debt_keys(tab):
    """The labels of each map's key to debt, with where they stand on it."""
    keys = tab.section("The village").locator(".role-legend", has_text="Debts and loans").all()
    read = "(labels) => labels.map((label) => [label.textContent, label.getAttribute('transform')])"
    return [key.locator(".role-legend-label text[opacity='1']").evaluate_all(read) for key in keys]


def set_seed(tab, text):
    tab.page.get_by_label("Seed").fill(text)
    tab.page.get_by_label("Seed").blur()


def add_control(tab, label):
    tab.page.locator("#more-selectized").press_sequentially(label)
    tab.page.locator(".selectize-dropdown .option", has_text=label).first.click()
    return tab.page.locator("#added > div", has_text=label)


def test_the_time_slider_moves_the_map_and_the_pyramid(report):
    fields = report.section("The village").locator(".mark-symbol.role-mark path")
    fills = "(paths) => paths.map((path) => path.getAttribute('fill'))"
    report.page.locator("#moment").press("End")
    report.shown("30 Apr 2015", within="section.part svg")  # 31 + 28 + 31 + 30 = 120 days
    in_spring = fields.evaluate_all(fills)
    report.page.locator("#moment").press("Home")
    for title in ("The village", "Ages"):
        report.section(title).get_by_text("31 Dec 2014").wait_for()
    assert report.page.inner_text(".controls output") == "31 Dec 2014"
    assert fields.evaluate_all(fills) != in_spring


def test_a_click_on_the_map_picks_the_household(report, results):
    third = results["households"].filter(label="Third")["household"][0]
    assert report.page.input_value("#household") != str(third)
    houses = report.section("The village").locator(".role-mark path[aria-label*='what: house']")
    houses.nth(2).click()
    report.shown("Third began on 31 Dec 2014 with 2 people", within=".words")
    report.section("Each household's cash and debt").locator("svg").get_by_text("Third").wait_for()
    assert report.page.input_value("#household") == str(third)


def test_a_label_stays_text_in_the_report(report):
    report.page.select_option("#household", label=LABEL)
    assert report.page.inner_text(".words").startswith(f"{LABEL} began")
    report.section("The village").locator(".role-mark path[aria-label*='onerror']").last.dispatch_event("pointermove")
    report.shown(LABEL, within="#vg-tooltip-element")
    assert report.page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_every_chart_saves_one_table_of_what_it_draws(report, results):
    report.page.select_option("#household", label="Third")
    report.page.locator("#moment").press("End")
    saved, homes = report.downloads(), results["households"].filter(step=120)
    cash = saved["the-whole-villages-cash.csv"]
    assert cash.columns == ["time", "value", "arm"]
    assert cash.filter(arm="This run")["value"][-1] == pytest.approx(
        results["summary"]["village_cash"].item(), rel=1e-6
    )

    third = homes.filter(label="Third").row(0, named=True)
    own = saved["each-households-cash-and-debt-third.csv"]
    assert (
        set(own["household"])
        == set(saved["why-did-they-fall-into-debt-third.csv"]["household"])
        == {third["household"]}
    )
    assert own.filter(kind="Cash")["value"][-1] == round(third["cash"])
    everyone = saved["each-households-cash-and-debt-cash-less-debt.csv"]
    assert set(everyone["name"]) == {"First", LABEL, "Third"}

    village = saved["the-village-30-apr-2015.csv"]
    assert village["household", "fields"].rows() == homes.sort("household")["household", "fields"].rows()
    assert village["debt"].sum() == pytest.approx(homes["debt"].sum(), abs=0.02)
    ages = saved["ages-30-apr-2015.csv"]
    assert ages["moment"].unique(maintain_order=True).to_list() == ["31 Dec 2014", "30 Apr 2015"]


def test_a_saved_table_follows_the_controls(report):
    report.page.select_option("#household", label="First")
    report.page.locator("#moment").press("Home")
    name, village = report.download(report.section("The village").locator(".chart"))
    assert (name, set(village["date"])) == ("the-village-31-dec-2014.csv", {"2014-12-31"})
    name, _ = report.download(report.section("Why did they fall into debt?").locator(".chart"))
    assert name == "why-did-they-fall-into-debt-first.csv"


def small(name, **values):
    return ev.load_scenario(name).override(values)


def shocked():
    return small("nepal/earthquake", steps=740, **{"population.households": 4, "record.every": "month"})


def swept(folder):
    study = {"extends": "nepal/baseline", "steps": 62, "replicates": 2, "record": {"every": "month"}}
    study |= {"parameters": {"population.households": 3}, "vary": {"income.labour_wage": [300, 600]}}
    return ev.sweep(ev.load_scenario(study), folder / "sweep", workers=1)


OTHER_RESULTS = {
    "shock": lambda _: ev.Simulation(shocked()).run(),
    "sweep": swept,
    "chans": lambda _: ev.Simulation(small("chans/baseline", steps=13, **{"population.people": 150})).run(),
    "malawi": lambda _: ev.Simulation(small("malawi/baseline", steps=13, **{"village.households": 8})).run(),
    "midas": lambda _: ev.Simulation(small("midas/baseline", steps=24, **{"agents.count": 30})).run(),
    "arid": lambda _: ev.Simulation(small("arid/baseline", steps=4)).run(),
}


@pytest.mark.parametrize("kind", OTHER_RESULTS)
def test_every_download_of_other_reports_is_one_table_without_its_annotations(browser, kind, tmp_path):
    tab = Tab(browser, ev.report(OTHER_RESULTS[kind](tmp_path), tmp_path / "report.html").as_uri())
    for name, table in tab.downloads().items():
        assert not {"until", "late", "row", "zero"} & set(table.columns), name
    assert tab.errors == []
    tab.page.close()


def bare_page(sections, folder):
    """Write a page that holds only some sections, and return its address."""
    scripts = (vega().result(), asset("page.js"), f"new VillagePage(figures).show({json.dumps(sections)})")
    page = f'<meta charset="utf-8"><style>{asset("page.css")}</style><main id="figures"></main>'
    (folder / "page.html").write_text(page + "".join(f"<script>{one}</script>" for one in scripts), encoding="utf-8")
    return (folder / "page.html").as_uri()


def test_a_users_chart_saves_its_text_as_text(browser, tmp_path):
    words = ["=1+1", "-2", 'a,"b"\n=c', "007", "गाउँ"]
    frame = pl.DataFrame({"name": words, "@value": [-1.5, 2, None, 4, 5]})
    draws = [lambda chart=chart: chart(frame).mark_point().encode(y="name:N") for chart in (plot, alt.Chart)]
    sections = [section(title, "", [draw]) for title, draw in zip(("गाउँ", "Plain"), draws, strict=True)]
    saved = Tab(browser, bare_page(sections, tmp_path)).downloads()
    assert list(saved) == ["गाउँ.csv", "plain.csv"]
    for table in saved.values():
        assert table.to_dict(as_series=False) == {
            "name": ["'=1+1", "'-2", 'a,"b"\n=c', "007", "गाउँ"],
            "'@value": [-1.5, 2, None, 4, 5],
        }


def test_the_report_fits_a_phone(report):
    assert report.overflow_on_a_phone() == []


def test_a_table_that_is_too_wide_says_so_and_shows_no_part_of_a_number(browser, tmp_path):
    rows = [["", *(f"Arm {number}" for number in range(6))], ["Cash", *["21,042,046"] * 6]]
    sections = [section("Wide", "", [lambda: plot(pl.DataFrame({"x": [1]})).mark_point()]) | {"table": {"rows": rows}}]
    page = Tab(browser, bare_page(sections, tmp_path)).page
    assert page.locator(".scroll-hint").is_hidden()
    page.set_viewport_size(PHONE)
    page.wait_for_function("figures.dataset.ready == 'true' && figures.querySelector('svg').clientWidth < 375")
    page.get_by_text("Scroll it sideways").wait_for()
    numbers_in_view = """async (left) => {
        const box = document.querySelector('.scroll'), [label, ...cells] = box.querySelectorAll('td');
        box.scrollLeft = left;
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const [from, to] = [label.getBoundingClientRect().right, box.getBoundingClientRect().right];
        return cells.map((cell) => {
            const range = new Range();
            range.selectNodeContents(cell);
            const text = range.getBoundingClientRect();
            const share = (Math.min(text.right, to) - Math.max(text.left, from)) / text.width;
            return getComputedStyle(cell).color == 'rgba(0, 0, 0, 0)' ? 0 : Math.round(20 * Math.max(share, 0)) / 20;
        });
    }"""
    shares = [page.evaluate(numbers_in_view, left) for left in range(0, 400, 25)]
    assert {share for row in shares for share in row} == {0, 1}
    assert all(map(any, zip(*shares, strict=True))), "Some number can never be read."
    page.close()


def test_a_label_stays_text_in_the_explorer(explorer):
    assert LABEL in explorer.page.locator("#household option").all_text_contents()
    explorer.section("The village").locator(".role-mark path[aria-label*='onerror']").last.dispatch_event("pointermove")
    explorer.shown(LABEL, within="#vg-tooltip-element")
    assert explorer.page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_every_chart_of_the_explorer_saves_one_table(explorer):
    assert any(name.startswith("the-village-") for name in explorer.downloads())


def test_a_slider_changes_the_run_and_the_download_repeats_it(explorer, results, tmp_path):
    usual = f"{results['summary']['household_loans'].item():,.0f}"
    explorer.shown(usual, within="#summary")
    lines = explorer.section("Over time").locator(".chart", has_text="Households' debts").locator(".mark-line path")
    assert len({line.get_attribute("d") for line in lines.all()}) == 1
    with redrawing(explorer):
        slide_to_zero(explorer, "finance.interest_rate")
    assert len({line.get_attribute("d") for line in lines.all()}) == 2

    with explorer.page.expect_download() as download:
        explorer.page.click("#download")
    download.value.save_as(tmp_path / "scenario.yaml")
    scenario = ev.load_scenario(tmp_path / "scenario.yaml")
    assert scenario.value("finance.interest_rate") == 0
    without_interest = f"{ev.Simulation(scenario).run()['summary']['household_loans'].item():,.0f}"
    explorer.shown(without_interest, within="#summary")
    assert debts(explorer) == [without_interest, usual]
    assert "You have changed “Finance: interest rate”" in explorer.page.inner_text("#compared")


def test_the_explorer_opens_with_a_description_and_the_difference(explorer):
    assert explorer.page.inner_text("#description") == "Three households"
    assert explorer.page.inner_text("#difference").endswith("no difference between the two runs.")
    with redrawing(explorer):
        slide_to_zero(explorer, "finance.interest_rate")
    ours, theirs = re.search(r"is ([\d,]+) .*?against ([\d,]+) in", explorer.page.inner_text("#difference")).groups()
    assert ours != theirs
    meaning = re.search("“(.*?)”", explorer.page.inner_text("#difference")).group(1)
    assert explorer.page.locator("#summary tr", has_text=meaning).locator("td").all_inner_texts()[1:] == [ours, theirs]


def test_the_date_the_maps_and_the_table_show_one_time(explorer):
    assert dates_shown(explorer) == ["30 Apr 2015"] * 5
    at_the_end = debts(explorer)
    with redrawing(explorer):
        explorer.page.click("#setup")
    assert dates_shown(explorer) == ["31 Dec 2014"] * 5
    assert debts(explorer) == ["300,000"] * 2 != at_the_end
    for stride, step, date in (("month", 31, "31 Jan 2015"), ("day", 32, "1 Feb 2015")):
        explorer.page.select_option("#stride", stride)
        with redrawing(explorer):
            explorer.page.click("#step")
        assert explorer.page.inner_text("#position") == f"Step {step} of 120"
        assert dates_shown(explorer) == [date] * 5
    with redrawing(explorer):
        explorer.page.locator("#time").press("ArrowRight")
    assert dates_shown(explorer) == ["28 Feb 2015"] * 5
    chart = explorer.section("Over time").locator(".chart", has_text="The whole village's cash")
    cash, now = (chart.locator(mark).last.bounding_box() for mark in (".mark-line path", ".role-mark.mark-rule line"))
    assert (now["x"] - cash["x"]) / cash["width"] == pytest.approx(59 / 120, abs=0.02)


def test_a_slider_that_is_dragged_back_to_where_it_was_leaves_the_table_showing(explorer):
    box, mouse = explorer.page.locator("#time").bounding_box(), explorer.page.mouse
    mouse.move(box["x"] + box["width"] - 5, box["y"] + 5)
    mouse.down()
    mouse.move(box["x"], box["y"] + 5)
    assert dates_shown(explorer)[1:4] == ["31 Dec 2014"] * 3
    assert explorer.page.locator("#summary th").first.is_hidden()
    mouse.move(box["x"] + box["width"] - 5, box["y"] + 5)
    mouse.up()
    explorer.page.locator("#summary th", has_text="30 Apr 2015").wait_for()


def test_the_maps_keep_one_switch_and_one_scale_while_they_play_to_the_end(explorer):
    with redrawing(explorer):
        explorer.page.click("#setup")
    handle = explorer.page.locator(".shiny-input-container", has_text="finance.interest_rate").locator(".irs-line")
    with redrawing(explorer):  # a far higher rate, so that the two runs' largest debts differ
        handle.click(position={"x": handle.bounding_box()["width"] - 2, "y": 2})
    explorer.page.get_by_role("radio", name="debt").check()
    explorer.page.select_option("#stride", "month")
    with redrawing(explorer):
        explorer.page.click("#play")
    ours, theirs = debt_keys(explorer)
    assert ours and ours == theirs
    explorer.shown("Step 120 of 120")
    explorer.shown("Play", within="#play")
    assert len(set(debts(explorer))) == 2
    assert debt_keys(explorer) == [ours, ours]


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_controls_stay_in_reach_far_down_the_page(explorer, size):
    explorer.page.set_viewport_size(size)
    explorer.page.evaluate("scrollTo({top: 1500, behavior: 'instant'})")
    if size is PHONE:
        explorer.page.click("#show-settings")
    is_on_top = """(id) => {
        const control = document.getElementById(id), {x, y, width, height} = control.getBoundingClientRect();
        return scrollY > 1000 && control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    }"""
    explorer.page.evaluate("settings.scrollTo(0, 0)")
    for name in ("play", "run", "time", "switches", "scenario"):
        explorer.page.wait_for_function(is_on_top, arg=name)
    if size is PHONE:
        explorer.page.click("#hide-settings")


def test_a_reload_keeps_the_choices_and_an_added_control_can_be_removed(explorer):
    with redrawing(explorer):
        set_seed(explorer, "7")
    explorer.page.get_by_role("radio", name="debt").check()
    explorer.page.select_option("#household", label="Third")
    explorer.page.select_option("#stride", "month")
    with redrawing(explorer):
        explorer.page.locator("#time").press("ArrowLeft")
    added = add_control(explorer, "Expenses: other living")
    slide_to_zero(explorer, "expenses.other_living")
    explorer.shown("in the baseline", within="#difference")
    before = explorer.page.inner_text("main"), added.inner_text()

    explorer.page.reload()
    explorer.page.wait_for_selector("#figures[data-shown]")
    assert explorer.page.get_by_label("Seed").input_value() == "7"
    assert explorer.page.get_by_role("radio", name="debt").is_checked()
    assert explorer.page.locator("#household :checked, #stride :checked").all_inner_texts() == ["1 month", "Third"]
    assert dates_shown(explorer) == ["31 Mar 2015"] * 5
    assert added.inner_text() == before[1]
    assert explorer.page.inner_text("#summary") in before[0]

    added.get_by_role("button", name="Remove").click()
    explorer.shown("no difference", within="#difference")
    assert added.count() == 0
    add_control(explorer, "Expenses: other living").wait_for()
    assert added.inner_text() != before[1]


def test_another_scenario_starts_afresh(explorer):
    set_seed(explorer, "7")
    add_control(explorer, "Expenses: other living").wait_for()
    slide_to_zero(explorer, "finance.interest_rate")
    explorer.shown("You have changed")
    explorer.page.get_by_role("radio", name="debt").check()
    with redrawing(explorer):
        explorer.page.click("#setup")
    explorer.page.select_option("#scenario", "nepal/baseline")
    explorer.shown("Step 5,475 of 5,475")
    explorer.page.wait_for_selector("body:not(.is-waiting)")
    assert explorer.page.inner_text("#name") == "nepal/baseline"
    assert explorer.page.get_by_label("Seed").input_value() == "1"
    assert explorer.page.locator("#added > div").count() == 0
    assert explorer.page.get_by_role("radio", name="crop").is_checked()
    assert "no difference" in explorer.page.inner_text("#difference")


def test_play_stops_at_a_bad_seed_and_plays_again_with_a_good_one(explorer):
    set_seed(explorer, "soon")
    explorer.shown('"seed" must be a number', within="#messages")
    with redrawing(explorer):
        explorer.page.click("#play")
    assert explorer.page.inner_text("#play") == "Play"
    explorer.page.select_option("#stride", "month")
    explorer.page.get_by_label("Seed").fill("2")
    explorer.page.click("#play")
    explorer.shown("Step 31 of 120")
    explorer.shown("Step 120 of 120")
    assert explorer.page.locator("#messages .warning").count() == 0


def test_the_explorer_fits_a_phone(explorer):
    assert explorer.overflow_on_a_phone() == []


def test_a_failing_system_is_explained_in_place_of_the_figures(explorer):
    slide_to_zero(explorer, "income.labour_wage")
    explorer.shown("no wage", within="#messages")
    explorer.page.locator(".chart").first.wait_for(state="detached")
