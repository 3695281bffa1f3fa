"""Households that are none of the paper's seven types, kin that must be inferred, and surveys that cannot be true."""

import polars as pl
import pytest
import villages
from real_households import (
    HOUSEHOLDS,
    NOBODY_DIES_OR_MARRIES,
    all_together,
    child,
    couple,
    opening,
    person,
    rows_by_label,
    surveyed,
)

import ecs_village as ev
from ecs_village.components import Age, Label, Lifespan, Member


def named(sim, label):
    return next(entity for entity, (_, name) in sim.query(Member, Label) if name.text == label)


def after_the_death_of(label, people):
    sim = ev.Simulation(surveyed(people, values=NOBODY_DIES_OR_MARRIES), check=True)
    sim.get(named(sim, label), Lifespan).age_days = 1 - sim.get(named(sim, label), Age).born
    return rows_by_label(sim.run(), "villagers", step=1)


@pytest.mark.slow
@pytest.mark.parametrize(("earthquake", "unknown"), [(False, ()), (True, ("partner", "mother", "father"))])
def test_every_kind_of_household_runs_and_keeps_the_invariants(earthquake, unknown):
    people = [row | dict.fromkeys(unknown) for row in all_together()]
    values = villages.EVENTFUL | {"earthquake.enabled": earthquake, "mortality.male.background": 0.7}
    results = ev.Simulation(surveyed(people, steps=200, values=values), check=True).run()
    assert results["villagers"].filter(step=0).height == len(people)
    assert results["events"].filter(kind="death").height > 2  # of some 25 men, each with a chance of a third
    for check in villages.DAILY_CHECKS:
        check(results)


def test_the_referent_is_e1s_or_else_a_woman_or_the_eldest_child():
    homes, _ = opening(surveyed(all_together()))
    expected = {
        "widow": "ma",
        "lone father": "pa",
        "only grandchild": "pa",
        "son-in-law": "in-law",
        "thirteen children": "pa",
        "migrant son": "ma",
        "sisters": "younger",
        "child-headed": "girl",
    }
    assert {name: homes[name]["referent"].removeprefix(f"{name}: ") for name in expected} == expected


def test_a_parent_without_a_partner_is_widowed_and_one_spouse_can_name_the_marriage():
    _, people = opening(surveyed(all_together()))
    statuses = [people[name]["marital_status"] for name in ("widow: ma", "sisters: elder")]
    assert statuses == ["widowed", "single"]
    assert (people["wife"]["marital_status"], people["wife"]["partner"]) == ("married", "son")


def test_a_landless_household_grows_nothing_and_keeps_no_bovines():
    results = ev.Simulation(surveyed(HOUSEHOLDS["widow"], [{"household": "A", "land_ropani": 0}], 60)).run()
    assert results["plantings"]["fields"].to_list() == [0, 0]  # potato and maize
    assert results["households"].select(pl.col("fields", "cattle", "buffalo").max()).row(0) == (0, 0, 0)


def test_a_stepchild_shares_the_mothers_account_and_leaves_with_her():
    _, people = opening(surveyed(HOUSEHOLDS["stepchild"]))
    assert {people[name]["account"] for name in ("elder", "wife", "hers", "theirs")} == {"elder"}
    assert set(after_the_death_of("elder", HOUSEHOLDS["stepchild"])) == {"pa", "ma", "younger"}


def test_a_grandchild_leaves_when_the_last_adult_dies():
    assert set(after_the_death_of("ma", HOUSEHOLDS["only grandchild"])) == {"pa", "boy"}
    assert after_the_death_of("gran", [person("gran", "F", 70), person("boy", "M", 8)]) == {}


def test_an_orphan_goes_to_the_fathers_parents_in_another_household():
    apart = [child("son", "M", 35, household="B"), person("boy", "M", 8, father="son", household="B")]
    assert after_the_death_of("son", [*couple(65, 60), *apart])["boy"]["household"] == "A"


@pytest.mark.parametrize(("paddy", "fields"), [(0, [27, 53]), (33, [14, 66]), (38, [80])])
def test_a_son_claims_only_dry_land_and_migrates_if_there_is_too_little(paddy, fields):
    """A third of 80 fields is 27. 33 ropani of paddy leave 14 dry fields; 38 leave 4, and he needs 12."""
    homes = [{"household": "A", "land_ropani": 40, "paddy_ropani": paddy}]
    sim = ev.Simulation(surveyed(HOUSEHOLDS["stepchild"], homes, 130, NOBODY_DIES_OR_MARRIES))
    sim.ledger.book(named(sim, "elder"), "opening", 1_000_000)
    last = sim.run()["households"].filter(step=130)
    assert sorted(last["fields"]) == fields
    assert sorted(last["members"]) == [3, 4][: len(fields)]


def inferred(**people):
    """By name: (partner, mother, father), from a table with no kin. A name that ends in "_" is a man's."""
    rows = [person(name, "M" if name.endswith("_") else "F", age) for name, age in people.items()]
    return {name: (row["partner"], row["mother"], row["father"]) for name, row in opening(surveyed(rows))[1].items()}


def test_three_generations_are_inferred_from_ages():
    assert inferred(gran=63, pa_=35, ma=31, girl=6) == {
        "gran": (None, None, None),
        "pa_": ("ma", "gran", None),
        "ma": ("pa_", None, None),
        "girl": (None, "ma", "pa_"),
    }


def test_a_teenage_daughter_is_not_taken_for_the_babys_mother():
    assert inferred(pa_=46, ma=43, girl=18.5, baby=1.5)["baby"] == (None, "ma", "pa_")


def test_a_young_mother_is_paired_with_the_man_she_lives_with():
    assert inferred(pa_=23, ma=19.2, baby=1)["baby"] == (None, "ma", "pa_")


def test_an_elder_sister_does_not_take_her_brother_from_his_wife():
    assert inferred(sister=46, pa_=40, ma=37)["pa_"] == ("ma", None, None)


def test_none_in_one_cell_stops_the_inference():
    _, people = opening(surveyed([person("sister", "F", 40, "none"), person("brother", "M", 43)]))
    assert {row["marital_status"] for row in people.values()} == {"single"}


def test_an_impossible_survey_is_refused_with_every_problem_at_once():
    dated = {"age": None}
    faults = [
        (person("lost", "F", 30, household="Z"), "household", 'no household "Z"'),
        (person("ma", "F", 30), "villager", "repeated"),
        (person("elder", "M", 50, mother="pa"), "mother", "is male"),
        (person("eldest", "M", 70, father="pa"), "father", "younger than"),
        (person("stray", "M", 5, father="ghost"), "father", 'no villager "ghost"'),
        (person("self", "M", 30, "self"), "partner", "their own"),
        (person("uncle", "M", 30, "pa"), "partner", "male too"),
        (person("far", "M", 30, "elder", household="B"), "partner", "another household"),
        (person("bride", "F", 6, "eldest"), "partner", "too young"),
        (child("sister", "F", 20, "brother"), "partner", "sibling"),
        (child("brother", "M", 22, career="migrated"), "career", "only for single people"),
        (person("infant", "M", 2, career="pension"), "career", "at the age of 2"),
        (person("gone", "M", 25, household="C", career="migrated"), "career", "everyone"),
        (person("ageless", "F", 0) | dated, "age", "blank"),
        (person("unborn", "F", 0, birth_date="2045-03-12") | dated, "birth_date", "Bikram Sambat"),
        (person("torn", "F", 30, birth_date="2000-03-25"), "birth_date", "and not 30"),
    ]
    homes = [
        {"household": "A", "land_ropani": 4, "paddy_ropani": 5},
        {"household": "B", "land_ropani": -1},
        {"household": "C"},
        {"household": "empty"},
    ]
    with pytest.raises(ev.VillageError) as refusal:
        surveyed([*couple(50, 45), *(row for row, _, _ in faults)], homes)
    expected = [(row, column, cause) for row, (_, column, cause) in enumerate(faults, 3)]
    expected += [(1, "paddy_ropani", "part of the land"), (2, "land_ropani", "-1"), (4, "household", "nobody")]
    lines = str(refusal.value).splitlines()
    for row, column, cause in expected:
        assert any(f'row {row}, column "{column}"' in line and cause in line for line in lines), (row, column, lines)


def test_a_number_of_households_beside_a_survey_is_refused():
    with pytest.raises(ev.VillageError, match="does nothing beside a survey"):
        surveyed(couple(50, 45), values={"population.households": 30})
