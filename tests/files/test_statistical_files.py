"""Labels, dates, encodings, long numbers and formulas are read as Stata, SPSS and Excel mean them."""

import datetime as dt
import zipfile
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from table_files import read, refusal, values, workbook, write
from xlsxwriter import Workbook

from ecs_village.files.decoding import decode

MASKS = ["{0}. {1}", "[{0}] {1}", "{0} {1}", "{0}) {1}", "{0} - {1}", "{0}: {1}", "{0}={1}", "{0}.{1}"]
BORN = dt.date(1971, 3, 1)


def saved(kind, columns, **options):
    frame = pl.DataFrame({"name": [f"H{n}" for n in range(len(next(iter(columns.values()))))], **columns})
    getattr(pyreadstat, f"write_{kind}")(frame, f"t.{kind}", **options)
    return Path(f"t.{kind}")


def rewritten(file, old, new):
    with zipfile.ZipFile(file) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile(file, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content.replace(old, new))
    return file


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dta", "sav"])
@pytest.mark.parametrize("mask", MASKS)
def test_a_label_means_the_same_with_its_value_before_it(kind, mask):
    labels = {"goats": {1: "Yes", 2: "No"}, "cash": {98: "Don't know", -9: "Refused"}, "sex": {1: "Male", 2: "Female"}}
    labels = {name: {value: mask.format(value, text) for value, text in own.items()} for name, own in labels.items()}
    file = saved(kind, {"goats": [1.0, 2, 2], "cash": [98.0, -9, 5], "sex": [1.0, 2, 2]}, variable_value_labels=labels)
    assert refusal(read, file).count("may be a code and not an amount") == 2
    rows = read(file, codes={"goats": {1: 4, 2: 0}}).rows
    assert [(row["goats"], row["cash"], row["sex"]) for row in rows] == [
        (4, None, "male"),
        (0, None, "female"),
        (0, 5, "female"),
    ]


def test_keys_match_a_numbered_label_by_its_words():
    file = saved("dta", {"goats": [3.0, 10], "area": [1.0, 2]}, variable_value_labels={"area": {2: "2. Rural"}})
    assert values(file, "goats", where={"area": "rural"}) == [10]


@pytest.mark.parametrize("label", ["10 or more", "10. 10 or more", "10+", "10 goats"])
def test_a_label_that_states_the_amount(label):
    assert values(saved("dta", {"goats": [10.0]}, variable_value_labels={"goats": {10: label}}), "goats") == [10]


@pytest.mark.parametrize("shown", ["%td", "%tdDD/NN/CCYY", "%-tdMon_dd,_CCYY", "%dD_m_Y", "%tcDDmonCCYY", "%tCCCYY"])
def test_a_stata_date_is_read_whatever_its_display_format(shown):
    number = (BORN - dt.date(1960, 1, 1)).days * (86_400_000 if "%tc" in shown.lower() else 1)
    assert values(saved("dta", {"born": [float(number)]}, variable_format={"born": shown}), "born") == [BORN]


@pytest.mark.parametrize("shown", ["DATE11", "ADATE8", "EDATE10", "SDATE10", "DATETIME20", "MOYR8"])
def test_an_spss_date_is_read_beside_a_missing_one(shown):
    seconds = (BORN - dt.date(1582, 10, 14)).days * 86_400.0
    file = saved("sav", {"born": [seconds, 99]}, variable_format={"born": shown}, missing_ranges={"born": [99]})
    assert values(file, "born") == [BORN, None]


def test_a_stata_month_is_refused_as_the_user_sees_it():
    file = saved("dta", {"born": [134.0]}, variable_format={"born": "%td"})
    assert 'not "1971m3"' in refusal(read, write("t.dta", file.read_bytes().replace(b"%td", b"%tm")))


def test_a_workbook_may_count_its_dates_from_1904():
    with Workbook("t.xlsx", {"date_1904": True, "default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet().write_column(0, 0, ["name", "A"])
        book.worksheets()[0].write_column(0, 1, ["born", BORN])
    assert values(Path("t.xlsx"), "born") == [BORN]


@pytest.mark.parametrize("version", [10, 13, 14])
@pytest.mark.parametrize(
    ("name", "codec", "stated"),
    [
        ("राम", "utf-8", None),
        ("Gurungé", "cp1252", None),
        ("Gurungé", "latin-1", "latin-1"),
        ("Иван", "cp1251", "1251"),
    ],
)
def test_a_stata_files_text_is_read_in_its_encoding(version, name, codec, stated):
    content, filler = name.encode(codec), "X" * len(name.encode(codec))
    pyreadstat.write_dta(pl.DataFrame({"name": [filler]}), "t.dta", version=version)
    sheet = read(write("t.dta", Path("t.dta").read_bytes().replace(filler.encode(), content)), encoding=stated)
    assert sheet.rows[0]["name"].text == name
    assert any("`encoding`" in note for note in sheet.notes) == (codec == "cp1252")


@settings(max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck])
@given(st.lists(st.sampled_from(["José", "Ñuñoa", "थापा", "सीता देवी", "Иван", "Ram"]), min_size=1, max_size=30))
def test_text_is_read_in_any_unicode_and_beside_a_stray_byte(names):
    text = "household,name,goats\n" + "".join(f"{number},{name},3\n" for number, name in enumerate(names))
    for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert decode(text.encode(codec))[0] == text
    assert decode(text.encode() + b"9,don\x92t,1\n")[0] == text + "9,don\u2019t,1\n"


@pytest.mark.parametrize("padding", ["", " "])
def test_utf_8_with_odd_characters_is_not_taken_for_utf_16(padding):
    text = f"household,village,goats\nA1,\x1b[32mNamsa\x1b[0m,3\nB7,São Jiri{padding},12\n"
    assert decode(text.encode()) == (text, False)


def test_an_id_that_its_storage_may_have_rounded_is_refused():
    single = pl.DataFrame({"name": pl.Series([101_010_101, 101_010_202], dtype=pl.Float32)})
    double = pl.DataFrame({"name": [2.0**53, 1]})
    pyreadstat.write_sav(double, "t.sav")
    for source in (single, double, Path("t.sav"), workbook(S=[["name"], [1_234_567_890_123_450]])):
        assert "may have been rounded" in refusal(read, source)


def test_a_long_id_that_is_stored_exactly_is_read_and_so_is_a_large_amount():
    frame = pl.DataFrame({"name": [2**60 + 1, 2**60], "cash": pl.Series([2e7, 1], dtype=pl.Float32)})
    assert values(frame, "name") == [str(2**60 + 1), str(2**60)] and values(frame, "cash") == [20_000_000, 1]


def formula(result):
    with Workbook("t.xlsx") as book:
        (sheet := book.add_worksheet()).write_row(0, 0, ["name", "goats", "unused"])
        sheet.write_row(1, 0, ["A", None, "=2+2"])
        sheet.write_formula(1, 1, "=3-3", None, result)
    return Path("t.xlsx")


@pytest.mark.parametrize("placeholder", [0, ""])
def test_a_formulas_placeholder_is_not_its_result(placeholder):
    assert 'column "goats": is a formula with no result' in refusal(read, formula(placeholder))


def test_a_result_that_was_worked_out_is_read_even_if_it_is_zero():
    assert values(formula(7), "goats") == [7]
    assert values(rewritten(formula(0), b' fullCalcOnLoad="1"', b""), "goats") == [0]


def test_an_uncalculated_formula_in_an_xls_file_is_noted():
    sheet = (book := xlwt.Workbook()).add_sheet("one")
    for row, column, cell in ((0, 0, "name"), (0, 1, "goats"), (1, 0, "A"), (1, 1, xlwt.Formula("1+1"))):
        sheet.write(row, column, cell)
    book.save("t.xls")
    assert "row 2: a formula with an empty result" in read(Path("t.xls")).notes[0]


def test_an_uncalculated_formula_in_an_ods_file_is_refused():
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = text("name") + text("goats"), text("A") + '<table:table-cell table:formula="of:=1+1"/>'
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile("t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="a">{table}</table:table></office:spreadsheet>'
        )
    assert "is a formula with no result" in refusal(read, Path("t.ods"))
