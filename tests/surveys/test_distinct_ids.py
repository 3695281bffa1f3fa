"""Ids that differ in a survey stay apart, and a few impossible parents do not refuse a roster."""

from itertools import product

import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from real_households import baseline, notes_of

import ecs_village as ev

QUICK = settings(max_examples=25, derandomize=True, deadline=None, database=None)
AWKWARD = st.sampled_from(["1", "2", "1/1", "1/2", "2/1", "1/1/1", "1#2", "1##2", "1 (2)", "1%2f1"])


def village(seed=1, **survey):
    scenario = baseline().override({"steps": 1, **{f"population.survey.{key}": one for key, one in survey.items()}})
    return scenario.parameters.opening_village(scenario.clock(), seed).households


def sizes(**survey):
    return {label: len(home.villagers) for label, home in village(**survey).items()}


def roster(headings, rows):
    return pl.DataFrame(
        [(*row, "F", 20 + n % 50) for n, row in enumerate(rows)], [*headings, "sex", "age"], orient="row"
    )


def people_of(homes):
    return [person for home in homes.values() for person in home.villagers]


@pytest.mark.parametrize("labels", [{1: "Danda", 2: "Danda"}, {1: "1. Danda", 2: "2. DANDA"}, {1: "2"}])
def test_villages_with_one_label_stay_apart(tmp_path, labels):
    people = roster(["village", "household"], [(1.0, 1), (2.0, 1), (2.0, 1)])
    pyreadstat.write_dta(people, file := str(tmp_path / "v.dta"), variable_value_labels={"village": labels})
    table = {"file": file, "columns": {"village": "village"}}
    assert sorted(sizes(villagers=table).values()) == [1, 2]
    assert [list(sizes(villagers=table, village=code).values()) for code in (1, 2)] == [[1], [2]]


def test_a_name_that_two_villages_have_picks_neither(tmp_path):
    labels = {"village": {1: "Danda", 2: "Danda", 3: "Jiri", 4: "Jiri"}}
    people = roster(["village", "household"], [(1.0, 1), (2.0, 2), (3.0, 3)])
    pyreadstat.write_dta(people, file := str(tmp_path / "v.dta"), variable_value_labels=labels)
    assert sizes(villagers=file, village="Jiri") == {"3": 1}
    with pytest.raises(ev.VillageError, match=r'name of 2 villages.*"Danda \(1\)", "Danda \(2\)"'):
        village(villagers=file, village="Danda")


@pytest.mark.slow
@QUICK
@given(st.sets(st.tuples(AWKWARD, AWKWARD, AWKWARD), min_size=1, max_size=25), st.booleans())
def test_no_two_households_or_people_get_one_id(rows, is_listed):
    columns = {"household": ["place", "household"]} if is_listed else {"village": "place"}
    rows = sorted(rows | {("a", "1", "1"), ("b", "1", "1")})
    table = {"file": roster(["place", "household", "villager"], rows), "columns": columns}
    count = len({row[:2] for row in rows})
    for copies in (1, 3):
        homes = village(villagers=table, sample=copies * count)
        people = people_of(homes)
        assert len({home.key for home in homes.values()}) == len(homes) == copies * count
        assert len({one.key for one in people}) == len({one.label for one in people}) == copies * len(rows)


def test_a_repeated_number_does_not_take_another_persons_id():
    rows = [("A", "7"), ("A", "7"), ("A", "7 (2)"), ("B", "7")]
    found = people_of(village(villagers=roster(["household", "villager"], rows)))
    assert {one.label for one in found} == {"A/7", "A/7 (2)", "A/7 (3)", "B/7"}


def test_households_that_are_numbered_within_wards_of_districts():
    people = roster(["district", "ward", "household", "villager"], product((1, 2), repeat=4))
    for columns in ({}, {"village": "ward"}):
        with pytest.raises(ev.VillageError, match="seems to be several households"):
            village(villagers={"file": people, "columns": columns})
    for columns in ({"household": ["district", "ward", "household"]}, {"village": ["district", "ward"]}):
        found = sizes(villagers={"file": people, "columns": columns})
        assert found == {"/".join(parts): 2 for parts in product("12", repeat=3)}


@pytest.mark.slow
def test_an_id_in_several_parts_is_stored_with_results_and_loads_again(tmp_path):
    roster(["ward", "household"], [(1, 1), (2, 1)]).write_csv(file := tmp_path / "v.csv")
    table = {"file": file, "columns": {"household": ["ward", "household"]}}
    scenario = baseline().override({"steps": 1, "population.survey.villagers": table})
    ev.Simulation(scenario).run().write(tmp_path / "out")
    assert ev.load_scenario(ev.read_results(tmp_path / "out").manifest["scenario"]).parameters == scenario.parameters


def test_a_roster_that_lists_village_after_village_shows_that_its_ids_restart():
    people = roster(["village", "household"], product("XY", (1, 1, 2)))
    assert sizes(villagers=people) == {"X/1": 2, "X/2": 1, "Y/1": 2, "Y/2": 1}


def test_another_villages_people_never_join_a_household_of_the_same_number():
    people = roster(["village", "household", "villager"], [("X", 1, 1), ("Y", 1, 1)])
    with pytest.raises(ev.VillageError, match='no household "Y/1"'):
        village(households=pl.DataFrame({"household": [1], "village": ["X"]}), villagers=people)


def test_a_row_without_its_village_is_refused_where_ids_restart():
    people = roster(["village", "household", "villager"], [("X", 1, 1), ("Y", 1, 1), (None, 1, 2)])
    with pytest.raises(ev.VillageError, match="this row has no village"):
        village(villagers=people)


def test_spellings_that_may_be_of_one_id_or_of_two_are_noted():
    people = roster(["village", "household"], [("Namsa", "11"), ("Namsa", "011"), ("Namsa.", "12")])
    notes = notes_of(lambda: baseline().override({"steps": 1, "population.survey.villagers": people}))
    assert '"011" is taken for the same id as "11"' in notes and '"Namsa" and "Namsa." are taken for two' in notes


def families(mothers):
    """A father, a mother, a daughter and a baby in each household. The daughter's mother is as given."""
    members = (1, "M", 44), (2, "F", 40), (3, "F", 12), (4, "F", 1)
    rows = [(home, *one, mother if one[0] == 3 else None) for home, mother in enumerate(mothers) for one in members]
    return pl.DataFrame(rows, ["household", "villager", "sex", "age", "mother"], orient="row")


def test_a_few_impossible_mothers_are_dropped_with_a_note():
    people = families([1, 3, 4, 17] + [2] * 46)  # a man, the girl herself, a baby and nobody
    notes = notes_of(lambda: baseline().override({"steps": 1, "population.survey.villagers": people}))
    assert "rows 3, 7, 11, 15: 4 impossible links to a mother are dropped" in notes
    mothers = [home.villagers[2].ties.relatives.get("mother") for home in village(villagers=people).values()]
    assert mothers == [None] * 4 + [f"{home}/2" for home in range(4, 50)]


@pytest.mark.parametrize("mothers", [[1] * 15 + [2] * 35, [1, 2]])
def test_many_impossible_mothers_are_refused(mothers):
    with pytest.raises(ev.VillageError, match="is male"):
        village(villagers=families(mothers))


@pytest.mark.parametrize("place", ["ward", "Ward No.", "वडा नं", "xhpsu", "q1"])
def test_ids_that_restart_in_an_unread_column_are_refused_with_the_key(place):
    people = roster([place, "household"], product((1, 2, 3), (1, 1, 2, 2)))
    with pytest.raises(ev.VillageError, match=rf'household: \["{place}", "household"\]'):
        village(villagers=people)
    assert list(sizes(villagers={"file": people, "columns": {"household": [place, "household"]}}).values()) == [2] * 6
    assert sizes(villagers={"file": people, "columns": {"household": ["household"]}}) == {"1": 6, "2": 6}
    assert sizes(villagers={"file": people, "where": {place: 2}}) == {"1": 2, "2": 2}


@pytest.mark.slow
@QUICK
@given(st.permutations([(*ids, n) for n, ids in enumerate(product((1, 2), (1, 2), (1, 1, 2, 2)))]))
def test_restarting_ids_are_refused_in_any_order_of_rows(rows):
    people = roster(["district", "ward", "household", "villager"], rows)
    for columns in ({}, {"household": ["ward", "household"]}):
        with pytest.raises(ev.VillageError, match=r'household: \["district", "ward", "household"\]'):
            village(villagers={"file": people, "columns": columns})


def test_a_place_that_is_each_persons_own_refuses_nothing():
    rows = [(home, place, line) for home in (1, 2) for line, place in enumerate("XY", 1)]
    for headings in (["household", "birth_district", "q3"], ["household", "district", "villager"]):
        assert sizes(villagers=roster(headings, rows)) == {"1": 2, "2": 2}


def test_one_slip_in_a_ward_is_noted():
    people = roster(["ward", "household"], [(2 if n == 4 else 1, n // 3) for n in range(30)])
    notes = notes_of(lambda: baseline().override({"steps": 1, "population.survey.villagers": people}))
    assert 'one household has rows that differ in "ward"' in notes


@pytest.mark.parametrize("heading", ["years_in_village", "village_committee", "ward_meeting_attended"])
def test_a_heading_that_only_mentions_a_place_refuses_nothing(heading):
    people = roster(["household", heading], product((1, 2, 3), (0, 1)))
    assert sizes(villagers=people) == {"1": 2, "2": 2, "3": 2}


def test_a_roster_that_lists_adults_before_children_is_not_taken_for_two_places():
    people = roster(["age_group", "household"], product(("adult", "child"), (1, 1, 2, 2)))
    assert sizes(villagers=people) == {"1": 4, "2": 4}
