"""An ordinary file gives the same result as a clean one."""

import datetime as dt
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from table_files import one_column, read, values, workbook

CLEAN = "name,land_ropani,cash,sex,born\nJosé,7.5,100000,female,1980-04-03\nRam,0.25,,male,2001-12-25\n"
MEANT = [("José", 7.5, 100_000, "female", dt.date(1980, 4, 3)), ("Ram", 0.25, None, "male", dt.date(2001, 12, 25))]
HEADINGS = ["name", "land_ropani", "cash", "sex", "born"]
ZERO = "\N{DEVANAGARI DIGIT ZERO}"
QUICK = settings(max_examples=30, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


def rows(source, **options):
    return [(row["name"].text, *map(row.get, HEADINGS[1:])) for row in read(source, **options).rows]


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{f"ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    "no last line end": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "headings": CLEAN.replace("name,land_ropani,cash", " NAME ,Land (ropani),Cash\u00a0"),
    "words": CLEAN.replace("female", " F").replace("male", "Male "),
    "title": "Namsa, Dolakha, Nepal, ward 4, by name, 2015\n\n" + CLEAN,
    "title with other separators": "Namsa, Dolakha, 2015\n" + CLEAN.replace(",", ";"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "quotes": CLEAN.replace("José", '"José" ').replace("100000", ' "1,00,000"'),
    "full-width letters": CLEAN.replace("Ram", "\uff32\uff41\uff4d"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    **{f"blank {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", "n/a", "#N/A", "NaN", "NULL", ".")},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_means_the_same_however_it_was_saved(form):
    assert rows(FORMS[form]) == MEANT


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "written",
    ["100,000", "1,00,000", "100 000", "1e5", "1.0E+05", f"१,{ZERO * 2},{ZERO * 3}", "Rs. 100,000", "रु 100000/-"],
)
def test_a_lakh(written, delimiter):
    assert values(one_column("cash", [written], delimiter), "cash") == [100_000]


@pytest.mark.parametrize(
    ("cells", "options", "meant"),
    [
        (["1,500", "2.5"], {}, [1500, 2.5]),
        (["1.500", "2,5"], {}, [1500, 2.5]),
        (["1,125", "2,5"], {}, [1.125, 2.5]),
        (["1,500", "0,250"], {}, [1.5, 0.25]),
        (["1,500"], {"decimal": "comma"}, [1.5]),
        (["1,500"], {"decimal": "point"}, [1500]),
        (["1.234.567,5", "\u22123"], {}, [1_234_567.5, -3]),
    ],
)
def test_the_table_shows_its_decimal_mark(cells, options, meant):
    assert values(one_column("cash", cells), "cash", **options) == meant


@QUICK
@given(st.lists(st.integers(0, 10**11), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_amounts_are_read_back(paisa, marks):
    cells = [f"{p // 100:,}".replace(",", marks[0]) + f"{marks[1]}{p % 100:02}" for p in paisa]
    assert values(one_column("cash", cells), "cash") == [p / 100 for p in paisa]


@pytest.mark.slow
@QUICK
@given(st.dates(dt.date(1900, 1, 1), dt.date(2030, 1, 1)))
def test_a_date_is_read_back_in_each_form(day):
    for order, form in (("day_first", "%d/%m/%Y"), ("month_first", "%m-%d-%Y")):
        cells = [day.strftime(f) for f in (form, "%Y-%m-%d", "%Y/%m/%d 00:00:00", "%d %b %Y", "%B %d, %Y", "%Y%m%d")]
        assert values(one_column("born", cells), "born", dates=order) == [day] * 6


def test_a_date_that_can_be_read_only_one_way():
    cells = ["25/04/1980", "4/25/1980", "१९८०-०४-२५", "25th April 1980"]
    assert values(one_column("born", cells), "born") == [dt.date(1980, 4, 25)] * 4


@pytest.mark.parametrize(
    ("written", "key"),
    [
        *(("007", "7"), ("7.0", "7"), ("७", "7"), (" H 7 ", "h 7"), ("सीता", "सीता")),
        *(("1e+05", "100000"), ("1.01E+02", "101"), ("1,000", "1,000"), ("1.10", "1.10"), ("1E5", "1e5")),
    ],
)
def test_the_key_of_an_id(written, key):
    assert read(f'name;cash\n"{written}";1').rows[0]["name"].key == key


@pytest.mark.parametrize("names", [["H1", "H2"], ["Ram Thapa", "कुल बहादुर"]])
def test_a_row_may_have_only_its_id(names):
    assert values(f"name,cash\n{names[0]},5\n{names[1]},\n", "name") == names


def test_a_code_page_is_guessed_with_a_note_or_given():
    content = b"name,cash\n%b,1\n" % "Иван".encode("cp1251")
    assert "Windows-1252" in read(content).notes[0]
    assert values(content, "name", encoding="windows-1251") == ["Иван"]
    assert not read(content, encoding="windows-1251").notes


def test_ignored_columns_are_named_with_what_they_may_be():
    (note,) = read("name,Cash (NPR),land,caste,\nA,1,2,x,y\n").notes
    assert '"Cash (NPR)" (is it cash?), "land" (is it land_ropani?), "caste"' in note
    assert "column 5, which has no heading" in note


def test_columns_takes_other_headings_in_place_of_ours():
    mapping = [("name", "#"), ("cash", "q1.1"), ("goats", "बाख्रा")]
    (row,) = read("#,cash,Q11,Q1.1,बाख्रा,,\nA,1,2,3,४,,\n", columns=mapping).rows
    assert (row["name"].text, row["cash"], row["goats"]) == ("A", 3, 4)


def test_a_workbook_with_a_title_and_a_margin():
    assert rows(workbook(Sheet1=[["Survey"], [], *([None, *row] for row in (HEADINGS, *MEANT))])) == MEANT


def test_the_sheet_that_is_asked_for_or_named_for_the_table_or_alone_in_having_headings():
    first, second = ([["name", "cash"], ["A", cash]] for cash in (1, 2))
    assert values(workbook(Homes=first, Later=second), "cash", sheet="later") == [2]
    assert values(workbook(Earlier=first, Homes=second), "cash") == [2]
    assert values(workbook(About=[["Collected in May"]], Empty=[], Data=second), "cash") == [2]


def test_frames_and_parquet():
    frame = pl.DataFrame(MEANT, schema=HEADINGS, orient="row")
    frame.write_parquet("t.parquet")
    typed = frame.cast({"sex": pl.Categorical, "born": pl.Datetime, "cash": pl.Float64}).fill_null(float("nan"))
    assert [rows(source) for source in (frame, frame.lazy(), typed, Path("t.parquet"))] == [MEANT] * 4


@pytest.mark.parametrize("cash", [pl.Series([7.3], dtype=pl.Float32), [Decimal("7.3")], ["7,3"]])
def test_a_frames_number_is_the_one_that_it_shows(cash):
    assert values(pl.DataFrame({"name": [1], "cash": cash}), "cash") == [7.3]
