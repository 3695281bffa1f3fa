"""A table as a parameter: its path, its manifest, and sweeps over it."""

import datetime as dt
import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from table_files import refusal, workbook, write

import ecs_village as ev
from ecs_village.commands.options import load
from ecs_village.experiments.jobs import Outcome
from ecs_village.experiments.validation import read_survey
from ecs_village.experiments.workers import Workers
from ecs_village.files.documents import parse_document

KEY = "population.survey.households"
BASE = "extends: nepal/baseline\nsteps: 1\n"


def homes(name, count, heading="household"):
    return write(name, f"{heading},cash\n" + "".join(f"H{n},{1000 * (n + 1)}\n" for n in range(count)))


def opening_cash(scenario):
    return ev.Simulation(scenario).run()["households"].filter(step=0)["cash"].to_list()


def test_a_path_starts_from_the_file_that_gives_it():
    for folder, count in ((".", 1), ("study", 2), ("base", 3)):
        homes(f"{folder}/data/h.csv", count)
    write("base/b.yaml", f"{BASE}parameters:\n  {KEY}: data\\h.csv\n")
    write("study/inherits.yaml", "extends: ../base/b.yaml")
    write("study/own.yaml", f"extends: ../base/b.yaml\nparameters: {{{KEY}: data/h.csv}}")
    assert opening_cash(ev.load_scenario("study/inherits.yaml")) == [1000, 2000, 3000]
    assert opening_cash(ev.load_scenario("study/own.yaml")) == [1000, 2000]
    assert opening_cash(load("study/own.yaml", [f"{KEY}=data/h.csv"])) == [1000]


def test_setting_the_file_keeps_the_other_keys_and_setting_a_path_does_not():
    homes("a.csv", 1, "HH"), homes("b.csv", 2, "HH")
    write("s.yaml", f"{BASE}parameters:\n  {KEY}: {{file: a.csv, columns: {{household: HH}}}}")
    assert opening_cash(load("s.yaml", [f"{KEY}.file=b.csv"])) == [1000, 2000]
    assert 'no column "household"' in refusal(load, "s.yaml", [f"{KEY}=b.csv"])
    assert load("s.yaml", [f"{KEY}=null"]).value(KEY) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"parameters: {{{KEY}: home.csv}}", 's.yaml:3: there is no file "home.csv" .* Did you mean "homes.csv"'),
        (f"parameters: {{{KEY}: {{sheet: A}}}}", "needs a `file`"),
        (f"parameters: {{{KEY}: [homes.csv]}}", "the path of a table"),
        (f"changes: [{{from: 2015-01-01, set: {{{KEY}: homes.csv}}}}]", "only at set-up|is read once"),
    ],
)
def test_a_table_that_is_wrongly_given(text, cause):
    homes("homes.csv", 1)
    with pytest.raises(ev.VillageError, match=cause):
        ev.load_scenario(write("s.yaml", BASE + text))


def test_a_scenario_with_a_table_and_values_as_people_write_them():
    homes("घर.csv", 2)
    text = (
        'extends: nepal/baseline\r\nsteps: "1"\r\nstart: 2016/4/3\r\nparameters:\r\n\tfinance:\r\n'
        f"\t\tinterest_rate: 20%\r\n\texpenses.funeral: 1e5\r\n\tearthquake.enabled: No\r\n\t{KEY}: घर.csv\r\n"
    )
    scenario = ev.load_scenario(write("s.yaml", text.encode("utf-16")))
    keys = ("start", "finance.interest_rate", "expenses.funeral", "earthquake.enabled")
    assert [*map(scenario.value, keys)] == [dt.date(2016, 4, 3), 0.2, 100_000, False]
    assert opening_cash(scenario) == [1000, 2000]


@pytest.mark.parametrize("text", ["[1,000]", "[7,500, 12,250]", "[1,6, 2,4]", "[900, 1,25,500]"])
def test_a_list_whose_numbers_have_commas_is_refused(text):
    assert "is read as separate values" in refusal(parse_document, text, "s.yaml")


@pytest.mark.parametrize("text", ["[14,45,104]", "[[0,100], [5,96]]", "[1,2,3,\n 4,5,6]", "[0.1,0.2, 0.3]"])
def test_a_list_needs_no_spaces(text):
    assert parse_document(text, "s.yaml")[0] == json.loads(text)


@pytest.mark.slow
def test_a_manifest_gives_back_the_table_and_warns_if_it_has_changed(monkeypatch):
    file = homes("h.csv", 2, "HH").absolute()
    scenario = ev.load_scenario(write("s.yaml", BASE)).override(
        {KEY: {"file": "h.csv", "columns": {"household": "HH"}}}
    )
    ev.Simulation(scenario).run().write("out")
    stored = json.loads(Path("out/manifest.json").read_text())["scenario"]
    monkeypatch.chdir("out")
    assert opening_cash(ev.load_scenario(stored)) == [1000, 2000]
    homes(file, 3, "HH")
    assert opening_cash(scenario) == [1000, 2000]
    with pytest.warns(ev.VillageWarning, match="has changed"):
        ev.load_scenario(stored)


def test_a_manifest_keeps_nothing_of_a_frame():
    frame = pl.DataFrame({"household": ["A"], "head": ["Sita Tamang"]})
    stored = ev.load_scenario("nepal/baseline").override({KEY: frame}).to_dict()
    assert "Tamang" not in json.dumps(stored)
    assert "do not keep a frame" in refusal(ev.load_scenario, stored)


@pytest.fixture
def ran(monkeypatch):
    """Runs a sweep's jobs in this process, and lists them."""
    ran = []

    def run(self, scenario, jobs, report):
        for job in jobs:
            ran.append(job.run)
            own = scenario.override({**job.settings, "seed": job.seed})
            yield Outcome(job, report(job, own, ev.Simulation(own).run()))

    monkeypatch.setattr(Workers, "run", run)
    monkeypatch.setattr("os.fsync", lambda _: None)
    return ran


SWEEP = f"{BASE}record: {{every: never}}\nreplicates: 2\n"


@pytest.mark.slow
def test_tables_are_varied_and_compared_by_name(ran):
    homes("a.csv", 1), homes("b.csv", 3)
    write("s.yaml", f"{SWEEP}vary:\n  {KEY}: [a.csv, b.csv]\n  fertility.rate: [1, 2]")
    results = ev.sweep("s.yaml", "out")
    assert set(results["summary"].select(KEY, "households").rows()) == {("a.csv", 1), ("b.csv", 3)}
    effects = ev.compare("out")["effects"].filter(statistic="households")
    assert effects.select("contrast", "effect").rows() == [("a.csv -> b.csv", 3 - 1), ("1 -> 2", 0)]


@pytest.mark.slow
@pytest.mark.parametrize("line", [f"parameters: {{{KEY}: a.csv}}", f"vary: {{{KEY}: [a.csv]}}"])
def test_a_sweep_goes_on_after_a_move_but_not_after_its_table_changes(ran, line):
    homes("old/a.csv", 1)
    ev.sweep(write("old/s.yaml", SWEEP + line), "out")
    shutil.move("old", "new")
    ev.sweep(ev.load_scenario("new/s.yaml").override({"replicates": 3}), "out")
    homes("new/a.csv", 2)
    more = ev.load_scenario("new/s.yaml").override({"replicates": 4})
    assert f'for "{KEY}" has changed' in refusal(ev.sweep, more, "out")
    assert ran == [0, 1, 1, 2]  # the last that had finished is made again, to see that it is the same


def yields(text):
    return ev.load_scenario("nepal/baseline").override({"crops.yields": write("y.csv", text)})


@pytest.mark.parametrize(
    "text",
    ["Year;Maize;Rice\n2015;90,5;NA\n2016;;160\n", "crop,year,kg per ropani\nMaize,2015,90.5\nrice,2016,160\n"],
)
def test_yields_are_wide_or_long(text):
    assert yields(text).parameters.crops.recorded_yields == {("maize", 2015): 90.5, ("rice", 2016): 160}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,maize\n2072,90\n", "Bikram Sambat"),
        ("year,maize\n2015,90\n2015,80\n", 'row 3, column "year": 2015 is repeated'),
        ("year,corn\n2015,90\n", "a column for each crop"),
        ("year,crop,kg_per_ropani\n2015,maze,90\n", 'Did you mean "maize"'),
        ("year,crop,kg_per_ropani\n2015,,90\n", 'column "crop": is blank'),
    ],
)
def test_faulty_yields(text, cause):
    assert cause in refusal(yields, text)


def test_the_totals_for_validate_come_from_the_sheet_of_that_name():
    assert read_survey(workbook(About=[["Ours"]], Totals=[["Food", 900]]))[0]["food"][0] == 900
    assert refusal(read_survey, workbook(A=[["x"]], B=[["y"]])).endswith('Name one of them "totals".')
