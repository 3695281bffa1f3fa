"""`new --from` checks each guess against the column's values."""

from itertools import product

import polars as pl
import pyreadstat
import pytest
import yaml

import ecs_village as ev
from ecs_village.commands.starter import write_starter


@pytest.fixture
def draft(tmp_path):
    """Gives a table's drafted keys, and the path of the scenario."""

    def make(name, columns, labels=None):
        frame, file = pl.DataFrame(columns, strict=False), tmp_path / name
        if labels:
            pyreadstat.write_sav(frame, str(file), column_labels=labels)
        else:
            frame.write_csv(file)
        [path] = write_starter(tmp_path / "v.yaml", "nepal/baseline", sources=[file])
        [keys] = yaml.safe_load(path.read_text(encoding="utf-8"))["parameters"].values()
        return keys, path

    return make


def households(path):
    scenario = ev.load_scenario(path)
    return list(scenario.parameters.surveyed_village(scenario.clock()).households.values())


def couples(headings, *ranges):
    rows = list(product(*ranges, (1, 2)))
    people = {"sex": ["M", "F"] * (len(rows) // 2), "age": [30 + n % 40 for n in range(len(rows))]}
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True)) | people


@pytest.mark.slow
@pytest.mark.parametrize(
    ("headings", "labels"),
    [
        (["HH1", "HH2", "HL1"], {"HH1": "Cluster number", "HH2": "Household number", "HL1": "Line number"}),
        (["hv001", "hv002", "hvidx"], {"hv001": "cluster number", "hv002": "household number"}),
        (["HH1", "HH2", "line_no"], None),
        (["ward", "household", "person"], None),
        (["district", "ward", "hh_no", "member_no"], None),
    ],
)
def test_households_that_are_numbered_within_places_stay_apart(draft, headings, labels):
    places = [(1, 2, 3)] * (len(headings) - 1)
    _, path = draft("roster.sav" if labels else "roster.csv", couples(headings, *places), labels)
    assert [len(home.villagers) for home in households(path)] == [2] * 3 ** len(places)


def test_an_id_that_nothing_makes_distinct_is_a_question(draft):
    keys, path = draft("roster.csv", couples(["q1", "hh_no", "member_no"], (1, 2), (1, 2, 3)))
    assert "household" not in keys["columns"] and "seem to be shared by several households" in path.read_text()


def test_a_village_of_birth_does_not_split_households(draft):
    keys, path = draft("roster.csv", couples(["hhid", "pid"], (1, 2, 3)) | {"birth_village": ["X", "Y"] * 3})
    assert "village" not in keys["columns"] and len(households(path)) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "cells", "ours"),
    [
        ("has_loan", [1, 2, 2, 1], "debt"),
        ("received_remittance", [0, 1, 1, 0], "remittance"),
        ("owns_land", [1, 2, 2, 1], "land_ropani"),
        ("has_goats", [1, 0, 0, 1], "goats"),
        ("goat_income", [12_500, 40_000, 0, 31_000], "goats"),
        ("family_size", [0.4, 1.7, 2.2, 3.1], "members"),
    ],
)
def test_a_column_whose_values_do_not_suit_is_not_offered(draft, heading, cells, ours):
    keys, _ = draft("households.csv", {"hhid": [1, 2, 3, 4], heading: cells, "savings": [0, 500, 9000, 20]})
    assert ours not in keys["columns"] and keys["columns"]["cash"] == "savings"


def test_ones_and_zeros_are_not_taken_for_yes_and_no(draft):
    keys, _ = draft("roster.csv", couples(["hhid", "pid"], (1, 2)) | {"place_of_residence": [1, 1, 0, 0]})
    assert "resident" not in keys["columns"]


def test_a_mothers_id_must_be_somebodys(draft):
    keys, _ = draft("roster.csv", couples(["hhid", "pid"], (1, 2)) | {"mother_code": [501, 502, 503, 504]})
    assert "mother" not in keys["columns"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "meaning"),
    [
        ("Servant (Live-in)", "unrelated"),
        ("Son/daughter (own)", "child"),
        ("Daugther", "child"),
        ("Son or daughter in law (resident)", "child_in_law"),
        *((word, None) for word in ("Wife of son", "Son of brother", "Ex-wife", "Other (specify)", "Brother / Cousin")),
    ],
)
def test_a_relation_is_guessed_only_where_its_words_agree(draft, word, meaning):
    keys, _ = draft("roster.csv", couples(["hhid", "pid"], (1, 2)) | {"relation": ["head", "wife", "head", word]})
    assert keys["codes"]["relation"] == {word: meaning}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "here", "gone"),
    [("status", "Present", "Left permanently"), ("q9", None, "Died"), ("still_a_member", "Yes", "No")],
)
def test_former_members_are_left_out(draft, heading, here, gone):
    people = {"hhid": [1, 1, 1, 2], "sex": [*"MFFF"], "age": [50, 45, None, 60], heading: [here, here, gone, here]}
    keys, path = draft("roster.csv", people)
    assert "blank" not in keys and [len(home.villagers) for home in households(path)] == [2, 1]


def test_a_dead_mother_is_no_reason_to_leave_her_child_out(draft):
    keys, _ = draft("roster.csv", couples(["hhid", "pid"], (1,)) | {"mother_status": ["Alive", "Dead"]})
    assert "where" not in keys


def test_many_blank_ages_are_a_question(draft):
    keys, path = draft("roster.csv", couples(["hhid", "pid"], (1, 2)) | {"age": [40, None, 50, None]})
    assert not keys["blank"] and "estimate this many blanks?" in path.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "land",
    [
        {"farm_ropani": [2, 0], "farm_aana": [8, 4]},
        {"area": ["2-8-0-0", "0-4-0-0"]},
        {"area": ["2 ropani 8 aana", "4 aana"]},
        {"plot_area": [2.5, 4], "unit": ["ropani", "aana"]},
    ],
)
def test_land_in_several_parts_is_drafted_whole(draft, land):
    _, path = draft("households.csv", {"hhid": [1, 2], **land})
    assert [home.land_ropani for home in households(path)] == [2.5, 0.25]


@pytest.mark.slow
@pytest.mark.parametrize("places", [["ward"], ["district", "ward"], ["वडा"], ["village", "ward"]])
@pytest.mark.parametrize("is_numbered", [False, True])
def test_the_combined_id_is_offered_without_heads_or_line_numbers(draft, places, is_numbered):
    people = couples([*places, "hh_no", "pid"], *[(1, 2, 3)] * (len(places) + 1))
    lines = people.pop("pid")
    _, path = draft("roster.csv", people | ({"pid": list(range(len(lines)))} if is_numbered else {}))
    assert [len(home.villagers) for home in households(path)] == [2] * 3 ** (len(places) + 1)


@pytest.mark.parametrize("heading", ["age_of_head", "hh_age", "age_of_respondent"])
def test_an_age_that_a_whole_household_shares_is_not_its_members(draft, heading):
    people = {"hhid": [1, 1, 2, 2], "sex": [*"MFMF"], heading: [50, 50, 61, 61], "member_age": [50, 44, 61, 20]}
    assert draft("roster.csv", people)[0]["columns"]["age"] == "member_age"


def test_a_relatives_column_is_not_offered_for_the_person(draft):
    people = {"hhid": [1, 1, 2], "head_sex": [*"MMF"], "gender": [*"MFF"], "mother_age": [70, 66, 81]}
    assert draft("roster.csv", people)[0]["columns"] == {"household": "hhid", "sex": "gender"}


def test_a_variable_labelled_age_is_offered(draft):
    people = {"hhid": [1, 1, 2, 2], "sex": [*"MFMF"]}
    keys, _ = draft("roster.sav", people | {"v01_03": [40, 38, 61, 20]}, {"v01_03": "Age"})
    assert keys["columns"]["age"] == "v01_03"


def test_a_variable_labelled_age_with_impossible_values_is_a_question(draft):
    people = {"hhid": [1, 1, 2, 2], "sex": [*"MFMF"], "v01_03": [134, 135, 137, 141]}
    keys, path = draft("roster.sav", people, {"v01_03": "Age"})
    assert "age" not in keys["columns"]
    assert '# age: "v01_03"  # QUESTION' in path.read_text() and "from 134 to 141" in path.read_text()


def test_a_doubtful_unit_is_not_drafted(draft):
    keys, path = draft("households.csv", {"hhid": [1, 2], "Farm area (1/4 acre)": [2.5, 6]})
    assert not keys["units"]
    with pytest.raises(ev.VillageError, match="may or may not be the size"):
        households(path)


def test_the_question_on_the_unit_of_land_gives_the_sizes_of_nepals_units(draft):
    _, path = draft("homes.csv", {"HH ID": [1, 2, 3], "Land (decimal)": [33, 50, 120]})
    text = path.read_text(encoding="utf-8")
    # Nepal's bigha is 270 feet square, and has 20 kattha.
    assert "bigha (6,773 m2), kattha (339 m2)" in text and "as in 0.01 acre" in text
