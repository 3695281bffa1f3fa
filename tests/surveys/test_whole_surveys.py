"""Surveys of several tables and villages: plots, animals, sizes, picking and sampling, `new --from` and `check`."""

import subprocess
import sys
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from real_households import baseline, notes_of, opening

import ecs_village as ev
from ecs_village.commands.starter import write_starter


def survey(values=None, **tables):
    frames = {f"population.survey.{name}": pl.DataFrame(table, strict=False) for name, table in tables.items()}
    return baseline().override(
        {"steps": 1, **frames, **{f"population.survey.{k}": v for k, v in (values or {}).items()}}
    )


def column(scenario, *names, seed=1):
    return {label: tuple(row[name] for name in names) for label, row in opening(scenario, seed)[0].items()}


def drawn(scenario, seed):
    return list(scenario.parameters.opening_village(scenario.clock(), seed).households)


def test_plots_add_up_before_they_are_rounded_to_fields():
    plots = {"household": ["A", "A", "A", "B"], "land_ropani": [0.2, 0.2, 2, 3], "paddy": ["no", "no", "yes", "no"]}
    scenario = survey(households={"household": ["A", "B", "C", "D"], "land_ropani": [None, None, None, 4]}, plots=plots)
    assert column(scenario, "fields") == {"A": (5,), "B": (6,), "C": (0,), "D": (8,)}  # 2.4 / 0.5 is 4.8
    assert [home.paddy_ropani for home in scenario.parameters.surveyed_village(scenario.clock()).households.values()][
        :2
    ] == [2, 0]


def test_a_farm_that_rounds_to_nothing_is_said_to_have_lost_all_its_land():
    assert "1 household has lost all its land" in notes_of(
        lambda: survey(households={"household": ["A"], "land_ropani": [0.2]})
    )


def test_animals_add_up_by_kind_and_a_household_without_a_row_has_none():
    animals = {"household": ["A", "A", "A", "B"], "kind": ["oxen", "cows", "pigs", "Goat"], "number": [2, 3, "?", 4]}
    scenario = survey({"animals.codes.kind.pigs": None}, households={"household": ["A", "B", "C"]}, animals=animals)
    assert column(scenario, "cattle", "goats", "buffalo", "chickens") == {
        "A": (5, 0, 0, 0),
        "B": (0, 4, 0, 0),
        "C": (0,) * 4,
    }


def test_without_a_number_each_row_is_one_animal():
    assert column(survey(animals={"household": [1, 1, 2], "kind": ["goat"] * 3}), "goats") == {"1": (2,), "2": (1,)}


@pytest.mark.slow
@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 40), min_size=6, max_size=12), st.integers(0, 999))
def test_a_household_without_a_roster_has_its_size(sizes, seed):
    sim = ev.Simulation(survey(households={"household": range(len(sizes)), "members": sizes}), seed=seed, check=True)
    assert sim.run()["households"].filter(step=0)["members"].to_list() == sizes


def test_a_household_that_where_leaves_out_goes_from_every_table():
    tables = {
        "households": {"household": [1, 2], "Region": ["rural", "urban"]},
        "villagers": {"household": [1, 2], "sex": ["F", "?"], "age": [40, 50]},
        "plots": {"household": [1, 2], "land_ropani": [1, 2]},
    }
    assert column(survey({"households.where.Region": "rural"}, **tables), "members", "fields") == {"1": (1, 2)}


DISTRICT = {"household": range(12), "village": ["Namsa"] * 5 + ["49"] * 7, "weight": [0, 1, 1, 2, 8] + [1] * 7}


@pytest.mark.slow
def test_a_village_is_picked_by_name_and_a_district_is_a_sweep():
    assert list(column(survey({"village": "namsa"}, households=DISTRICT))) == list("01234")
    with pytest.raises(ev.VillageError, match='Did you mean "Namsa"'):
        survey({"village": "Namza"}, households=DISTRICT)
    parameters = {"population.survey.households": pl.DataFrame(DISTRICT)}
    vary = {"population.survey.village": ["Namsa", 49], "population.survey.sample": [None, 3]}
    study = {"extends": "nepal/baseline", "steps": 1, "parameters": parameters, "vary": vary}
    assert ev.sweep(study, workers=1)["summary"]["households"].to_list() == [5, 3, 7, 3]


def test_households_may_be_numbered_within_each_village():
    homes = {"household": [1, 1], "village": ["X", "Y"], "goats": [3, 4]}
    people = {"household": [1, 1, 1], "village": ["X", "Y", "Y"], "sex": ["F"] * 3, "age": [40, 50, 9]}
    assert column(survey(households=homes, villagers=people), "members", "goats") == {"X/1": (1, 3), "Y/1": (2, 4)}
    del people["village"]
    with pytest.raises(ev.VillageError, match="needs the column `village` too"):
        survey(households=homes, villagers=people)


def test_a_sample_draws_each_household_in_proportion_to_its_weight():
    scenario = survey({"village": "Namsa", "sample": 3}, households=DISTRICT)
    samples = [drawn(scenario, seed) for seed in range(1000)]
    times = Counter(label.partition("#")[0] for sample in samples for label in sample)
    assert {len(sample) for sample in samples} == {3} and samples[5] == drawn(scenario, 5)
    # 3 x weight / 12. A share of a quarter has a standard error of 0.014 in 1,000 draws.
    assert [times[str(home)] / 1000 for home in range(5)] == pytest.approx([0, 0.25, 0.25, 0.5, 2], abs=0.05)


def test_a_household_that_is_drawn_twice_is_two_families():
    people = {
        "household": ["A", "A"],
        "sex": ["M", "F"],
        "age": [40, 38],
        "relation": ["head", "wife"],
        "weight": [3, 3],
    }
    _, villagers = opening(survey({"sample": 2}, villagers=people))
    assert {label: row["partner"] for label, row in villagers.items() if row["sex"] == "male"} == {
        "A/1": "A/2",
        "A/1#2": "A/2#2",
    }


@pytest.mark.parametrize(
    ("values", "homes", "cause"),
    [
        ({"sample": 2}, {"household": [1, 2], "weight": [1, None]}, "1 household has no `weight`"),
        ({"sample": 2}, {"household": [1, 2], "weight": ["1", "heavy"]}, 'row 2, column "weight"'),
        ({"village": "X"}, {"household": [1]}, "needs a column `village`"),
        ({}, {"household": range(100), "land_ropani": [9000] * 100}, "1,800,000 fields"),
        ({"sample": 200}, {"household": [1], "goats": [9000]}, "1,800,000 animals"),
    ],
)
def test_a_village_that_cannot_be_made_is_refused_as_the_scenario_loads(values, homes, cause):
    with pytest.raises(ev.VillageError, match=cause):
        survey(values, households=homes)


EXPORTED = {
    "a.csv": "_index,q1_village,q2_hh_size,q9_savings\n1,Upper,2,500\n2,Upper,1,99999\n",
    "b.csv": "_index,_parent_index,q3_gender,q4_relationship,q5_age\n"
    "1,1,male,head,40\n2,1,female,Spuose,38\n3,2,female,head,61\n",
    "c.csv": "_parent_index,plot_area,plot_unit\n1,0.5,hactare\n1,1,hactare\n2,1,acres\n",
    "d.csv": "_parent_index,species,q8_no_owned\n1,oxen,2\n1,pigs,1\n2,goats,3\n",
}


@pytest.mark.slow
def test_new_knows_the_dhs_headings(tmp_path):
    (tmp_path / "dhs.csv").write_text("hhid,hvidx,hv104,hv105\n1,1,1,52\n1,2,2,48\n2,1,2,61\n")
    command = [sys.executable, "-m", "ecs_village", "new", "dhs.yaml", "--from", "dhs.csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = (tmp_path / "dhs.yaml").read_text()
    assert all(guess in text for guess in ('villager: "hvidx"', 'sex: "hv104"', 'age: "hv105"'))


@pytest.mark.slow
def test_new_drafts_a_scenario_that_runs_and_check_shows_its_village(tmp_path):
    for name, text in EXPORTED.items():
        (tmp_path / name).write_text(text)

    def command(*words):
        done = subprocess.run(
            [sys.executable, "-m", "ecs_village", *words], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "GUESS" in command("new", "study/village.yaml", "--from", *EXPORTED)
    text = (tmp_path / "study/village.yaml").read_text()
    for guess in ('household: "_parent_index"', '"Spuose": spouse', '"pigs": null', "cash: [99999]"):
        assert f"{guess}  # GUESS" in text
    shown = " ".join(command("check", "study/village.yaml").split())
    # 1.5 ha is 58.97 fields, and an acre is 15.91.
    for part in (
        "3 in 2 households",
        "female 0 0 0 1 0 1 2",
        "1 couple",
        "75 fields",
        "3 goats, 2 cattle",
        "Inferred 2 partners",
    ):
        assert part in shown


def test_new_asks_what_a_number_means_and_does_not_guess(tmp_path):
    (tmp_path / "roster.csv").write_text('hhid,sex,age,"odd: ""#x"\n1,1,40,\n1,2,38,\n')
    [path] = write_starter(tmp_path / "v.yaml", "nepal/baseline", sources=[tmp_path / "roster.csv"])
    with pytest.raises(ev.VillageError, match='column "sex": cannot be "1"'):
        ev.load_scenario(path)
    answered = path.read_text().replace("# sex:  #", "sex:  #").replace("#   1: ...", "  1: male")
    path.write_text(answered.replace("#   2: ...", "  2: female"))
    assert [row["sex"] for row in opening(ev.load_scenario(path).override({"steps": 1}))[1].values()] == [
        "male",
        "female",
    ]


@pytest.mark.slow
def test_a_tables_keys_are_stored_with_results_and_load_again(tmp_path):
    (tmp_path / "h.csv").write_text("household;Q1.1;Q1.2;goats;R\nA;2;sq. m;99;1\nB;32;1;;1\nC;1;1;1;2\n")
    keys = {"columns": {"land_ropani": "Q1.1"}, "units": {"land_ropani": {"column": "Q1.2"}}, "where": {"R": 1}}
    keys |= {"codes": {"Q1.2": {"sq. m": "m2", 1: "aana"}}, "missing": [99], "blank": {"goats": 0}, "separator": ";"}
    scenario = baseline().override({"steps": 1, "population.survey.households": {"file": tmp_path / "h.csv", **keys}})
    ev.Simulation(scenario).run().write(tmp_path / "out")
    again = ev.load_scenario(ev.read_results(tmp_path / "out").manifest["scenario"])
    assert again.parameters == scenario.parameters and column(again, "fields", "goats")["B"] == (4, 0)


def test_another_villages_animals_are_never_added_to_a_household_of_the_same_number():
    homes, animals = (
        {"household": [1, 1], "village": ["A", "B"]},
        {"household": [1, 1], "vdc": ["A", "B"], "kind": ["goat"] * 2},
    )
    with pytest.raises(ev.VillageError, match="needs the column `village` too"):
        survey({"households.where.village": "A", "animals.where.kind": "goat"}, households=homes, animals=animals)
    scenario = survey({"households.where.village": "A", "animals.where.vdc": "A"}, households=homes, animals=animals)
    assert column(scenario, "goats") == {"1": (1,)}
