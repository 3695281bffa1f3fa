"""What is ambiguous, impossible or past a limit."""

import datetime as dt
import zipfile
from pathlib import Path

import polars as pl
import pytest
from table_files import one_column, read, refusal, values, workbook, write

import ecs_village as ev


def test_every_problem_is_named_at_once_by_the_rows_and_headings_that_a_spreadsheet_shows():
    text = 'Survey\n\nName,Land (ropani),goats,remark\nA,-1,2,"two\nlines"\n\na,1,2.5\n,x,1\n'
    assert refusal(read, text).split("\n  ") == [
        "5 problems:",
        't.csv, row 4, column "Land (ropani)": must be at least 0, not -1.',
        't.csv, row 6, column "Name": "a" is repeated: it is also on row 4.',
        't.csv, row 6, column "goats": must be a whole number, not 2.5.',
        't.csv, row 7, column "Name": is blank.',
        't.csv, row 7, column "Land (ropani)": must be a number, not "x".',
    ]


def test_a_sheet_and_a_frame_name_their_rows():
    assert 't.xlsx, sheet "S", row 4, column "cash"' in refusal(read, workbook(S=[[], [], ["name", "cash"], [1, "x"]]))
    assert ', row 2, column "cash"' in refusal(read, pl.DataFrame({"name": [1, 2], "cash": ["1", "x"]}))


def test_one_cause_gives_one_message_however_many_rows_have_it():
    message = refusal(read, one_column("cash", ["x"] * 230))
    assert message.startswith('t.csv, row 2, column "cash": must be a number, not "x". The same in 229 more rows: 3, 4')
    assert "\n" not in message + refusal(read, one_column("land_ropani", range(-300, 0)))


@pytest.mark.parametrize(
    ("column", "cells", "cause"),
    [
        ("born", ["03/04/1980"], "day or month first"),
        ("born", ["25/04/1980", "03/04/1980"], "day or month first"),
        ("born", ["25/04/80"], "four-digit year"),
        ("born", ["29314"], "four-digit year"),
        ("born", ["2037-02-31"], "Bikram Sambat"),
        ("born", ["2007-01-15 B.S."], "Bikram Sambat"),
        ("cash", ["1,500"], "thousands or a decimal"),
        ("cash", ["1.500"], "thousands or a decimal"),
        ("cash", ["2,5", "2.5", "1,500"], "thousands or a decimal"),
        ("cash", ["1,00,000", "50,00"], "separates thousands"),
        ("cash", ["-"], "zero or unknown"),
        *(("cash", [cell], "must be a number") for cell in ("inf", "1e999", "5%", "2-3", "1,0,0", "$5", "2 lakh")),
        ("sex", ["1"], "Choose from: female, male"),
    ],
)
def test_a_doubtful_cell(column, cells, cause):
    message = refusal(read, one_column(column, cells))
    assert message.startswith(f't.csv, row {len(cells) + 1}, column "{column}": ') and cause in message


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,15,500,2", "has 4 cells, under 3 headings"),
        ("B,15,500,", "has 4 cells, under 3 headings"),
        ("B,15,000", "15,000 is read as more than one cell"),
        ("Total,5,1", "sum of the others"),
        ("Village total (2),5,1", "sum of the others"),
        ("जम्मा,5,1", "sum of the others"),
        ("Prepared by Sita", "looks like a note"),
        ("Source: our survey,,", "looks like a note"),
        ("-----", "looks like a note"),
        ('"B,5,1', "quotation mark"),
        pytest.param("B" * 140_000 + ",5,1", "more than 131,072 characters", id="long"),
        ("1.23457E+11,5,1", "rounded an id"),
        ("????,5,1", "lost in saving"),
    ],
)
def test_a_row_that_is_not_what_it_seems(row, cause):
    message = refusal(read, f"name,cash,goats\nA,1,1\nC,1,1\n{row}\n")
    assert message.startswith("t.csv, row 4") and cause in message


def test_a_note_just_under_the_headings():
    assert "row 2" in refusal(read, "name,cash\n# in rupees\nRam Thapa,1\n")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("name,cash\n", {}, "no homes under them"),
        ("names,cash\nA,1\n", {}, 'columns: {name: "names"}'),
        ("name,cash,Cash\nA,1,2\n", {}, "columns 2 and 3"),
        ("name,DOB (BS)\nA,2007-01-15\n", {"columns": [("born", "DOB (BS)")]}, "Bikram Sambat"),
        ("name,Q11\nA,1\n", {"columns": [("cash", "Q1.1")]}, 'no heading "Q1.1"'),
        ("HH,cash\nA,1\n", {"columns": [("HH", "name")]}, "Write the model's name first"),
        ("name\nA\n", {"sheet": "S"}, "not a workbook"),
        ("name\nA\n", {"encoding": "nepali"}, "Name an encoding"),
        ("name\nA\n", {"shet": "S"}, 'Did you mean "sheet"'),
        ("name;cash\nA;2,5\n", {"decimal": "point"}, "`decimal` says"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 200, {}, "not a CSV"),
        (b"PK\x03\x04", {}, "damaged"),
        (b"PAR1", {}, "damaged"),
    ],
)
def test_a_table_that_cannot_be_used(content, options, cause):
    assert cause in refusal(read, content, **options)


def test_a_doubtful_workbook():
    table = [["name"], ["A"]]
    assert 'sheet: "May"' in refusal(read, workbook(About=[["Ours"]], May=table, June=table))
    assert 'Did you mean "June"' in refusal(read, Path("t.xlsx"), sheet="Jun")
    assert "taken an id for a date" in refusal(read, workbook(S=[["name"], [dt.date(2015, 3, 1)]]))


def test_a_workbook_that_does_not_unpack():
    content = bytearray(workbook(S=[["name"], ["A"]]).read_bytes())
    member = zipfile.ZipFile("t.xlsx").getinfo("xl/worksheets/sheet1.xml")
    content[member.header_offset + 30 + len(member.filename)] = 0xFF  # no kind of compressed block starts so
    assert "damaged" in refusal(read, bytes(content))


def test_impossible_things_in_both_survey_tables_come_together():
    write("h.csv", "household,land_ropani\nA,-2\n")
    write("v.csv", "villager,household,sex,birth_date,mother\n1,A,F,2000-01-01,\n2,A,M,1990-01-01,1\n3,B,M,2040-01-01,")
    tables = {"population.survey.households": "h.csv", "population.survey.villagers": "v.csv"}
    message = refusal(ev.load_scenario("nepal/baseline").override, tables)
    for place in ('h.csv, row 2, column "land_ropani"', 'v.csv, row 3, column "mother"', 'row 4, column "household"'):
        assert place in message
    assert message.startswith("4 problems") and "Bikram Sambat" in message


def source(kind, rows):
    frame = pl.DataFrame({"name": range(rows), "cash": 1})
    return {"csv": frame.write_csv, "frame": frame.clone, "xlsx": lambda: workbook(S=[frame.columns, *frame.rows()])}[
        kind
    ]()


@pytest.mark.parametrize("kind", ["csv", "frame", "xlsx"])
@pytest.mark.parametrize(("limit", "size"), [("MAX_ROWS", 10), ("MAX_CELLS", 22)])
def test_the_limits_on_rows_and_cells(monkeypatch, kind, limit, size):
    monkeypatch.setattr(f"ecs_village.files.tables.grids.{limit}", size)
    assert len(read(source(kind, 10)).rows) == 10
    message = refusal(read, source(kind, 12))
    assert "limit" in message and f"is {size}." in message


def test_blank_rows_at_the_end_count_towards_no_limit():
    assert values("name,cash\nA,5\n" + ",\n" * 1_048_574, "cash") == [5]


@pytest.mark.parametrize("limit", ["sources.MAX_BYTES", "grids.MAX_UNPACKED_BYTES"])
def test_the_limits_on_bytes(monkeypatch, limit):
    monkeypatch.setattr(f"ecs_village.files.tables.{limit}", 1000)
    assert "1,000 bytes" in refusal(read, source("xlsx", 1))


@pytest.mark.slow
@pytest.mark.parametrize("count", [50_001, 60_000])
def test_the_limit_on_households(count):
    write("h.csv", "household\n" + "\n".join(map(str, range(count))))
    for settings in ({"population.survey.households": "h.csv"}, {"population.households": count}):
        assert "50,000" in refusal(ev.load_scenario("nepal/baseline").override, settings)


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))
LIMITS = {
    "1,000,000 bytes": "#" * 1_000_000,
    "40 levels": "seed: " + "[" * 45 + "]" * 45,
    "of 40 levels": "seed:\n" + "- " * 150_000,
    "200,000 values": "seed: [" + "1," * 200_001 + "]",
    "expands to more than the limit of 200,000": ALIASES,
    "0 to 200,000": "steps: 200001",
    "1 to 1,000,000": "replicates: 1000001",
}


@pytest.mark.slow
@pytest.mark.parametrize("limit", LIMITS)
def test_the_limits_on_a_scenario(limit):
    assert limit in refusal(ev.load_scenario, write("s.yaml", f"extends: nepal/baseline\n{LIMITS[limit]}"))


def test_the_limit_on_extends():
    for number in range(51):
        write(f"{number}.yaml", f"extends: {number + 1}.yaml")
    assert "limit of 50 files" in refusal(ev.load_scenario, "0.yaml")


def test_the_limit_on_runs():
    scenario = {"extends": "nepal/baseline", "replicates": 500_001, "vary": {"fertility.rate": [1, 2]}}
    assert "1,000,002 runs, and the limit is 1,000,000" in refusal(ev.sweep, scenario, "out")
    assert not Path("out").exists()
