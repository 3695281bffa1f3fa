"""What a table's keys say of its cells: codes, missing codes, blanks, units, and which rows and headings to take."""

import zipfile
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from table_files import in_an_empty_folder, one_column, read, refusal, values, workbook, write  # noqa: F401
from xlsxwriter import Workbook

ROPANI_M2 = 74 * 74 * 0.3048**2


def test_a_code_is_matched_however_its_number_or_word_is_written():
    codes = {"sex": {1: "male", "2": "F", "n.k.": None, "na": "male"}}
    cells = ["1", "01", "2.0", "२", "N.K.", "NA", "female"]
    assert values(one_column("sex", cells), "sex", codes=codes) == [
        *["male"] * 2,
        *["female"] * 2,
        None,
        "male",
        "female",
    ]


def test_codes_that_differ_only_in_a_sign_stay_apart():
    codes = {"goats": {"<5": 3, "5": 5, ">5": 8, "1.5": 2, "-1": 0}}
    assert values(one_column("goats", ["<5", "5", "> 5", "1.5", "-1", "1"]), "goats", codes=codes) == [3, 5, 8, 2, 0, 1]


def test_each_unknown_code_gets_one_message():
    lines = refusal(read, one_column("sex", [1, 2, 3, 4, 5] * 100)).splitlines()
    assert len(lines) == 1 + 5
    assert 'row 2, column "sex": cannot be "1"' in lines[1] and "99 more rows" in lines[1] and "`codes" in lines[1]


def test_a_missing_code_is_unknown_even_where_a_blank_means_none():
    assert values(one_column("goats", [99, "", "NA", 2]), "goats", missing=[99], blank={"goats": 0}) == [None, 0, 0, 2]
    assert values(one_column("cash", ["99,999", "-99"], ","), "cash", missing={"cash": [99999, -99]}) == [None, None]


def test_one_list_of_missing_codes_spares_the_rows_own_id():
    assert values("name,goats\n98,1\n99,99\n", "name", missing=[98, 99]) == ["98", "99"]


def test_blank_fills_a_column_that_the_table_lacks():
    assert values("name\nA\n", "goats", blank={"goats": 0}) == [0]


@pytest.mark.parametrize(
    ("cells", "noted"),
    [([2, 3, 99], True), ([95, 99, 103], False), ([*range(96), 99, 99, 99], False), ([*range(80), 99, 99, 99], True)],
)
def test_a_code_that_stands_apart_is_noted(cells, noted):
    assert any("missing: {goats: [99]}" in note for note in read(one_column("goats", cells)).notes) == noted


@pytest.mark.parametrize(
    ("unit", "area", "square_metres"),
    [
        ("aana", 16, ROPANI_M2),
        ("bigha", 1, 72_900 * 0.3048**2),
        ("kattha", 20, 72_900 * 0.3048**2),
        ("hectare", 1.5, 15_000),
        ("acre", 1, 4046.8564224),
        ("m2", 254.35, 254.35),
    ],
)
def test_units_of_land(unit, area, square_metres):
    found = values(one_column("land_ropani", [area]), "land_ropani", units={"land_ropani": unit})
    assert found == [pytest.approx(square_metres / ROPANI_M2)]


def test_units_by_row_go_through_codes_and_blank():
    text = "name,land_ropani,Q1.2\nA,32,1\nB,3,Ropani\nC,48,\nD,0,7\nE,16 aana,sq. m\nF,0,\n"
    keys = {"codes": {"Q1.2": {1: "aana", "sq. m": "m2"}}, "blank": {"Q1.2": "aana"}}
    assert values(text, "land_ropani", units={"land_ropani": {"column": "Q1.2"}}, **keys) == [2, 3, 3, 0, 1, 0]
    assert 'row 2, column "Q1.2"' in refusal(read, text, units={"land_ropani": {"column": "Q1.2"}})


@pytest.mark.parametrize(("heading", "ropani"), [("Land (aana)", 2), ("areaAana", 2), ("M2_land", 32), ("Shape", 32)])
def test_a_heading_that_names_another_unit(heading, ropani):
    sheet = read(f"name,{heading}\nA,32\n", columns=[("land_ropani", heading)])
    assert (sheet.rows[0]["land_ropani"], "units: {land_ropani" in "".join(sheet.notes)) == (ropani, heading != "Shape")


def test_where_keeps_rows_by_the_files_headings_and_reads_no_others():
    text = "name,Region,Ward,goats\nA,Rural,1,1\nB,urban,1,many\nC,rural,02,3\nD,rural,3,4\n"
    assert values(text, "name", where={"Region": "rural", "Ward": [1, 2]}) == ["A", "C"]
    assert '"Rural", "urban"' in refusal(read, text, where={"Region": "rurl"})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"codes": {"sx": {1: "male"}}}, 'Did you mean "sex"'),
        ({"codes": {"sex": {1: "male"}}}, "there is no such column"),
        ({"codes": {"goats": {1: "few"}}}, "the meaning that `codes` gives it must be a number"),
        ({"codes": {"goats": [1]}}, "such as {sex: {1: male"),
        ({"units": {"goats": "acre"}}, "not an area of land"),
        ({"units": {"land_ropani": "hectre"}}, 'Did you mean "hectare"'),
        ({"where": {"Regoin": 1}}, 'no heading "Regoin"'),
        ({"separator": "ab"}, "one punctuation mark"),
        ({"headings_row": 9}, "nothing on that row"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(keys, cause):
    assert cause in refusal(read, "name,goats\nA,1\n", **keys)


def test_separator_and_headings_row():
    assert values("name:goats\nwho:how many\nname:goats\nA:2\n", "goats", separator=":", headings_row=3) == [2]


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(",;\t|"),
    st.lists(st.lists(st.sampled_from(["name", "goats", "cash", "sex", *",;\t|"]), max_size=9), min_size=1, max_size=4),
)
def test_no_data_row_decides_the_separator_or_displaces_the_headings(mark, remarks):
    cells = ["".join(words) for words in remarks]
    rows = "".join(
        f"H{n}{mark}" + (f'"{cell}"' if mark in cell else cell) + f"{mark}{n}\n" for n, cell in enumerate(cells)
    )
    assert values(f"name{mark}remark{mark}goats\n{rows}", "goats") == list(range(len(cells)))


def test_hundreds_of_ignored_headings_give_a_few_and_a_count():
    others = [f"q{number}" for number in range(800)]
    [note] = read(",".join(["name", *others, "goats owned"]) + "\nA\n").notes
    assert note.startswith('t.csv: ignored "goats owned" (is it goats?), "q0"') and note.endswith("and 793 more.")


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("stray", [b"\x92", b"\x81", b"\xe0", b"\x00"])
def test_one_bad_byte_spoils_one_cell(start, stray):
    sheet = read(start + "name,note\nथापा,ok\nराई,don".encode() + stray + b"t\n")
    assert [row["name"].text for row in sheet.rows] == ["थापा", "राई"]
    assert sheet.notes[0].startswith("t.csv, row 3: a byte")


def test_a_bad_byte_in_a_cell_that_is_used_is_refused_there():
    assert 'row 3, column "name": has an unreadable character' in refusal(read, "name\nथापा\nरा".encode() + b"\x81\n")


def error_in_xlsx():
    with Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "goats", "unused"])
        sheet.write(1, 0, "A")
        for column in (1, 2):
            sheet.write_formula(1, column, "=1/0", None, "#DIV/0!")
    return "t.xlsx"


def error_in_xls():
    sheet = (book := xlwt.Workbook()).add_sheet("one")
    for row, column, text in ((0, 0, "name"), (0, 1, "goats"), (1, 0, "A")):
        sheet.write(row, column, text)
    sheet.row(1).set_cell_error(1, "#DIV/0!")
    book.save("t.xls")
    return "t.xls"


def error_in_ods():
    def cell(text, kind='calcext:value-type="string"'):
        return f'<table:table-cell office:value-type="string" {kind}><text:p>{text}</text:p></table:table-cell>'

    rows = (
        cell("name") + cell("goats"),
        cell("A") + cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"'),
    )
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile("t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="one">{table}</table:table></office:spreadsheet>',
        )
    return "t.ods"


@pytest.mark.parametrize(
    "make", [error_in_xlsx, error_in_xls, error_in_ods, lambda: write("t.csv", "name,goats\nA,#DIV/0!")]
)
def test_a_formulas_error_is_never_a_blank(make):
    file = Path(make())
    assert refusal(read, file, blank={"goats": 0}).endswith(
        'row 2, column "goats": is #DIV/0!, a formula\'s error. Mend the formula, or list it under `missing`.'
    )
    assert values(file, "goats", missing=["#DIV/0!"]) == [None]


def test_a_formula_that_was_never_worked_out_is_not_a_blank():
    with zipfile.ZipFile(workbook(one=[["name", "goats"], ["A", "=1+1"]])) as book:
        parts = {name: book.read(name).replace(b"</f><v>0</v>", b"</f><v></v>") for name in book.namelist()}
    with zipfile.ZipFile(file := write("u.xlsx", b""), "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    assert 'column "goats": is a formula with no result' in refusal(read, file)


def test_not_available_in_a_text_file_is_unknown_and_named():
    sheet = read("name,goats\nA,#N/A\n", blank={"goats": 0})
    assert sheet.rows[0]["goats"] is None and 'row 2: column "goats" is "#N/A"' in sheet.notes[0]


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_stata_and_spss_files_are_read_with_their_value_labels(kind):
    frame = pl.DataFrame({"name": [1.0, 2, 3], "sex": [0.0, 1, 1], "goats": [0.0, 98, 4], "area": [1.0, 2, 1]})
    labels = {"sex": {0: "Female", 1: "1. Male"}, "goats": {0: "None", 98: "Don't know"}, "area": {1: "rural"}}
    getattr(pyreadstat, f"write_{kind}")(frame, str(file := write(f"t.{kind}", b"")), variable_value_labels=labels)
    assert [(row["sex"], row["goats"]) for row in read(file).rows] == [("female", 0), ("male", None), ("male", 4)]
    assert values(file, "name", where={"area": "rural"}) == values(file, "name", where={"area": 1}) == ["1", "3"]
    assert values(file, "sex", codes={"sex": {0: "male"}})[0] == "male"
    assert "Stata or SPSS" in refusal(read, write("cut", file.read_bytes()[:150]))


def test_what_spss_declares_missing_is_not_a_blank():
    frame = pl.DataFrame({"name": ["A", "B"], "goats": [77.0, None]})
    pyreadstat.write_sav(frame, str(file := write("t.sav", b"")), missing_ranges={"goats": [77]})
    assert values(file, "goats", blank={"goats": 0}) == [None, 0]


def test_a_labelled_band_is_not_taken_for_an_amount():
    frame, labels = pl.DataFrame({"name": ["A", "B"], "goats": [2.0, 10]}), {"goats": {2: "1-4", 10: "10 or more"}}
    pyreadstat.write_sav(frame, str(file := write("t.sav", b"")), variable_value_labels=labels)
    assert 'row 1, column "goats": is 2, labelled "1-4"' in refusal(read, file)
    assert values(file, "goats", codes={"goats": {"1-4": 3}}) == [3, 10]
