"""`export` and `new --survey`."""

import csv
import datetime as dt
import zipfile
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook
from table_files import command, in_an_empty_folder, read, refusal, write

import ecs_village as ev
from ecs_village.output.export import export_tables

__all__ = ["command", "in_an_empty_folder"]

FORMULAS = ["=1+1", "+977", "-A1", "@SUM(A1)"]
OTHERS = ["{=1}", "007", "1-2", "TRUE", "http://example.org", 'a,"b"', "<r>x</r>", "_x0041_", "सीता"]


@pytest.fixture(scope="module")
def results():
    homes = pl.DataFrame({"household": FORMULAS + OTHERS, "cash": 1234.5})
    scenario = ev.load_scenario("nepal/baseline").override({"steps": 0, "population.survey.households": homes})
    return ev.Simulation(scenario).run()


def sheet(path, name):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python()


def export(frame, name):
    return export_tables({"homes": frame.lazy()}, Path(name), overwrite=True)[0]


def test_labels_stay_text_in_a_workbook(results):
    results.export("out.xlsx")
    header, *rows = sheet("out.xlsx", "households")
    assert {row[header.index("label")] for row in rows} == {*FORMULAS, *OTHERS}
    assert {(row[header.index("date")], row[header.index("cash")]) for row in rows} == {(dt.date(2014, 12, 31), 1234.5)}
    with zipfile.ZipFile("out.xlsx") as archive:
        xml = b"".join(archive.read(name) for name in archive.namelist() if "worksheets" in name)
    assert b"<f>" not in xml and b"<f " not in xml and b"<hyperlink" not in xml


def test_labels_stay_text_in_a_csv_file(results):
    results.export("out")
    assert {path.stem for path in Path("out").iterdir()} == set(results)
    text = Path("out/households.csv").read_text("utf-8")
    assert text.startswith("\ufeff") and '"007"' in text and ",1234.5," in text
    assert {row["label"] for row in csv.DictReader(text.splitlines())} == {*(f"'{f}" for f in FORMULAS), *OTHERS}


def test_a_plain_csv_file_has_no_mark_and_leaves_negative_numbers_alone():
    assert export(pl.DataFrame({"=a": [-1], "b": ["x"]}), "t.csv").read_bytes() == b'"\'=a","b"\n-1,"x"\n'


def test_what_a_sheet_cannot_hold_becomes_text():
    frame = pl.DataFrame({"key": [2**62 + 1], "day": [dt.date(1850, 1, 2)], "list": [[1, 2]], "yes": [True]})
    assert sheet(export(frame, "t.xlsx"), "homes")[1] == [str(2**62 + 1), "1850-01-02", "[1, 2]", True]


@pytest.mark.slow
@settings(max_examples=20, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.text('=+-@,;"|xéक', max_size=5), st.integers(-(10**9), 10**9)), min_size=1, max_size=4))
def test_an_exported_table_is_read_back(pairs):
    rows = [(f"{text}h{n}", thousandths / 1000) for n, (text, thousandths) in enumerate(pairs)]
    for name in ("t.csv", "t.xlsx"):
        file = export(pl.DataFrame(rows, schema=["name", "cash"], orient="row"), name)
        assert [(row["name"].text, row["cash"]) for row in read(file).rows] == rows


@pytest.mark.parametrize(("out", "mine"), [("out", "out/villagers.csv"), ("out.xlsx", "out.xlsx")])
def test_nothing_is_written_if_anything_would_be_replaced(results, out, mine):
    file = write(mine, "mine")
    assert "--overwrite" in refusal(results.export, out)
    assert [*file.parent.iterdir()] == [file] and file.read_text() == "mine"
    results.export(out, overwrite=True)
    assert file.read_bytes() != b"mine"


def test_a_table_too_long_for_a_sheet():
    assert "limit of a sheet is 1,048,575" in refusal(export, pl.select(n=pl.int_range(1_048_576)), "t.xlsx")
    assert not Path("t.xlsx").exists()


@pytest.mark.slow
def test_the_command_exports_chosen_tables_and_refuses_mistakes(results, command):
    results.write("out")
    assert command("export out --table summary --table households --out t.xlsx")[0] == 0
    assert CalamineWorkbook.from_path("t.xlsx").sheet_names == ["summary", "households"]
    for line, cause in (
        ("out --table sumary --out x", 'Did you mean "summary"'),
        ("out --out x.csv", "with one --table"),
        ("out --seed 2 --out x", "are for a scenario"),
        ("nepal/baseline --out x.csv", "a survey is 2 tables"),
    ):
        code, said = command(f"export {line}")
        assert code == 2 and cause in said


@pytest.mark.slow
@pytest.mark.parametrize("out", ["survey", "survey.xlsx"])
def test_an_exported_village_starts_as_it_did_under_another_seed(command, out):
    said = command(f"export nepal/baseline --seed 3 --set population.households=4 --out {out}")[1]
    write("v.yaml", "extends: nepal/baseline\nsteps: 0\n" + said[said.index("parameters:") :])
    synthetic = ev.load_scenario("nepal/baseline").override({"steps": 0, "population.households": 4})
    before, after = ev.Simulation(synthetic, seed=3).run(), ev.Simulation(ev.load_scenario("v.yaml"), seed=4).run()
    for table, columns in (
        ("households", ["members", "fields", "polytunnels", "goats", pl.col("cash").round(4), "debt"]),
        ("villagers", ["sex", "age_days", "education", "career"]),
    ):
        assert sorted(after[table].select(columns).rows()) == sorted(before[table].select(columns).rows())


def test_blank_templates_run_once_they_are_filled_in(command):
    assert command("new study/v.yaml --survey")[0] == 0
    code, said = command("check study/v.yaml")
    assert code == 2 and "no households under them" in said and "no villagers under them" in said
    for name, row in (("households", "A,6.5,,500"), ("villagers", "1,A,F,38")):
        with Path(f"study/{name}.csv").open("a") as file:
            file.write(row)
    first = ev.Simulation(ev.load_scenario("study/v.yaml").override({"steps": 0})).run()["households"]
    assert first.select("label", "members", "fields", "cash").rows() == [("A", 1, 13, 500)]


def test_new_leaves_an_existing_survey_alone(command):
    write("villagers.csv", "mine")
    code, said = command("new v.yaml --survey")
    assert code == 2 and "already exists" in said
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("villagers.csv", "mine")]


def test_a_heading_that_looks_like_a_pattern_is_only_a_heading(tmp_path):
    export_tables({"t": pl.LazyFrame({"ab": [1], "^a.*$": [2]})}, tmp_path / "t.xlsx", overwrite=False)
    assert sheet(tmp_path / "t.xlsx", "t") == [["ab", "^a.*$"], [1, 2]]
