"""Rosters as surveys make them: relations to the head, marital status, numbers within households, and residence."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measure_kin import grown_by_the_model, inferred, lineages, shares_wrong, tally, with_relations
from real_households import NOBODY_DIES_OR_MARRIES, baseline, couple, notes_of, opening, person, rows_by_label, surveyed

import ecs_village as ev
from ecs_village.components import Age, Kin, Label, Lifespan, Marriage
from ecs_village.systems.people.columns import Relation


def roster(text, household="A"):
    """A line for each: id, sex, age, relation and perhaps marital status."""
    names = ("villager", "sex", "age", "relation", "marital_status")
    rows = (dict(zip(names, [*line.split(), None], strict=False)) for line in text.strip().splitlines())
    return [row | {"household": household} for row in rows]


JOINT = roster("""
    granny F 84 parent widowed
    head M 62 head married
    first F 59 spouse married
    second F 38 spouse married
    son M 40 child married
    wife F 39 child_in_law married
    daughter F 33 child single
    boy M 6 child single
    grandson M 21 grandchild married
    bride F 20 other_relative married
    baby F 0 other_relative single
    brother M 50 sibling married
    sister F 47 sibling divorced
    his F 46 sibling_in_law married
    waiting F 22 child_in_law married
""")


def kin(people, *columns):
    return {label: tuple(row[column] for column in columns) for label, row in people.items()}


def test_four_generations_from_their_relations_to_the_head():
    _, people = opening(surveyed(JOINT))
    assert kin(people, "marital_status", "partner", "mother", "father") == {
        "granny": ("widowed", None, None, None),
        "head": ("married", "first", "granny", None),
        "first": ("married", "head", None, None),
        "second": ("married", "head", None, None),
        "son": ("married", "wife", "first", "head"),
        "wife": ("married", "son", None, None),
        "daughter": ("single", None, "first", "head"),
        "boy": ("single", None, "second", "head"),
        "grandson": ("married", "bride", "wife", "son"),
        "bride": ("married", "grandson", None, None),
        "baby": ("single", None, "bride", "grandson"),
        "brother": ("married", "his", "granny", None),
        "sister": ("divorced", None, "granny", None),
        "his": ("married", "brother", None, None),
        "waiting": ("married", None, None, None),
    }


@pytest.mark.slow
def test_in_the_models_own_villages_the_only_errors_are_between_people_of_one_relation():
    people = with_relations(grown_by_the_model(60, seed=1))
    found, relations = inferred(people), {row["villager"]: row["relation"] for row in people}
    true, guessed = (
        [relations.get(links["partner"]) for links in rows] for rows in (people, map(found.get, relations))
    )
    assert guessed == true and sum(map(bool, true)) > 100


@pytest.mark.slow
def test_links_hidden_in_large_households_that_are_listed_by_family_are_found():
    people = with_relations(lineages(500, seed=1))
    couples, mothers = shares_wrong(tally(people, inferred(people, shuffled=False)))
    assert couples < 0.03 and mothers < 0.04


anyone = st.fixed_dictionaries(
    {
        "sex": st.sampled_from("FM"),
        "age": st.integers(0, 90),
        "relation": st.sampled_from([None, *map(str, Relation)]),
        "marital_status": st.sampled_from([None, "married", "married", "single", "widowed", "divorced"]),
    }
)


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(anyone, min_size=2, max_size=14))
def test_no_roster_pairs_siblings_or_a_parent_and_child(members):
    rows = [row | {"household": "A", "villager": number} for number, row in enumerate(members)]
    found = inferred(rows)
    for one, links in found.items():
        if (other := links["partner"]) is not None:
            ours, theirs = ({who, found[who]["mother"], found[who]["father"]} - {None} for who in (one, other))
            assert not ours & theirs
            assert {rows[one]["relation"], rows[other]["relation"]} not in ({"child"}, {"sibling"}, {"head", "child"})


@pytest.mark.slow
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.lists(anyone, min_size=8, max_size=25), st.integers(0, 99))
def test_any_roster_runs_with_its_people_accounted_for(members, seed):
    rows = [row | {"household": number % 2, "resident": number % 5 > 0} for number, row in enumerate(members)]
    results = ev.Simulation(surveyed(rows, steps=30), seed=seed, check=True).run()
    assert results["villagers"].filter(step=0).height == len(members)


def test_a_childs_father_is_her_husband_though_he_has_a_wife():
    rows = [*couple(45, 40), person("second", "F", 30), person("boy", "M", 5, mother="second", father="pa")]
    _, people = opening(surveyed([*rows, person("aunt", "F", 22)]))
    assert kin(people, "marital_status", "partner")["second"] == ("married", "pa")
    assert people["aunt"]["marital_status"] == "single"


def after_the_death_of(label):
    rows = [*couple(45, 40), person("second", "F", 30, "pa")]
    sim = ev.Simulation(surveyed(rows, steps=3, values=NOBODY_DIES_OR_MARRIES), check=True)
    [one] = [entity for entity, (own,) in sim.query(Label) if own.text == label]
    sim.get(one, Lifespan).age_days = 2 - sim.get(one, Age).born
    return kin(rows_by_label(sim.run(), "villagers", step=3), "marital_status", "partner")


def test_a_man_who_loses_one_of_two_wives_is_still_married_and_his_death_widows_both():
    assert after_the_death_of("ma") == {"pa": ("married", "second"), "second": ("married", "pa")}
    assert after_the_death_of("second") == {"pa": ("married", "ma"), "ma": ("married", "pa")}
    assert after_the_death_of("pa") == {"ma": ("widowed", None), "second": ("widowed", None)}


@pytest.mark.slow
def test_a_further_wife_has_children_and_a_wife_whose_husband_is_not_listed_does_not():
    rows = roster("pa M 50 head\nma F 49 spouse\nsecond F 20 spouse\nwaiting F 20 child_in_law married")
    people = rows_by_label(
        results := ev.Simulation(
            surveyed(rows, steps=2500, values=NOBODY_DIES_OR_MARRIES | {"fertility.rate": 5}), seed=1
        ).run(),
        "villagers",
        step=2500,
    )
    born = results["villagers"].filter(pl.col("label").is_null()).select("mother", "father").unique().rows()
    assert born == [(people["second"]["villager"], people["pa"]["villager"])]
    assert people["waiting"]["marital_status"] == "married"


def test_numbers_that_restart_in_each_household_or_are_absent():
    rows = [
        person(n, sex, age, 3 - n, mother=97 + n, household=home)
        for home in "AB"
        for n, sex, age in ((1, "M", 40), (2, "F", 38))
    ]
    _, people = opening(surveyed(rows, values={"population.survey.villagers.missing.mother": [98, 99]}))
    assert kin(people, "partner") == {"A/1": ("A/2",), "A/2": ("A/1",), "B/1": ("B/2",), "B/2": ("B/1",)}
    unnumbered = [{name: row[name] for name in ("household", "sex", "age", "partner")} for row in rows]
    assert kin(opening(surveyed(unnumbered))[1], "partner") == kin(people, "partner")


def test_two_people_with_one_number_are_both_kept_but_a_row_entered_twice_is_refused():
    rows = [person(1, "M", 40), person(1, "F", 9), person(1, "F", 50, household="B")]
    assert set(opening(surveyed(rows))[1]) == {"A/1", "A/1 (2)", "B/1"}
    with pytest.raises(ev.VillageError, match="repeated in its household"):
        surveyed([*rows, rows[0]])


@pytest.mark.slow
def test_a_resident_is_never_drawn_as_away_and_nobody_who_is_away_as_resident():
    rows = [person(n, "MF"[n % 4 == 3], 5 + n % 60, household=n // 6, resident=n % 3 > 0) for n in range(240)]
    _, people = opening(surveyed(rows))
    assert {int(label): row["resident"] for label, row in people.items()} == {n: n % 3 > 0 for n in range(240)}
    abroad = [row for row in people.values() if row["career"] == "abroad"]
    back = ev.load_scenario("nepal/baseline").value("careers.junctures.come_home.age")
    assert abroad and all(row["sex"] == "male" and 20 <= row["age_days"] // 365 < back for row in abroad)


def test_an_age_that_is_coded_as_missing_is_guessed_and_noted():
    rows = [*couple(50, 99), person("boy", "M", 20, mother="ma")]
    values = {"population.survey.villagers.missing": [99]}
    assert opening(surveyed(rows, values=values))[1]["ma"]["age_days"] // 365 == 50
    assert "row 2: there is no age" in notes_of(lambda: surveyed(rows, values=values))


def test_a_birth_after_the_start_advises_the_surveys_date():
    with pytest.raises(ev.VillageError, match="set `start` to the survey's date") as refusal:
        surveyed([person("baby", "F", 0, birth_date="2019-04-03") | {"age": None}])
    assert "Sambat" not in str(refusal.value)


def test_a_new_column_that_cannot_be_read_is_noted_unless_the_user_names_it():
    rows = [row | {"relation": 7, "resident": "sometimes", "weight": "60 kg"} for row in couple(50, 45)]
    assert opening(surveyed(rows))[1] == opening(surveyed(couple(50, 45)))[1]
    assert 'column "relation": cannot be "7"' in notes_of(lambda: surveyed(rows))
    with pytest.raises(ev.VillageError, match='column "relation": cannot be "7"'):
        surveyed(rows, values={"population.survey.villagers.columns.relation": "relation"})


def test_an_exported_village_keeps_its_marriages(tmp_path):
    sim = ev.Simulation(surveyed(JOINT))
    again = baseline().override({"steps": 1, **baseline().observer().survey(sim)})
    columns = "marital_status", "partner", "mother", "father"
    assert kin(opening(again)[1], *columns) == kin(opening(surveyed(JOINT))[1], *columns)


OTHER_MODELS = {"chans/baseline": "population.villagers", "malawi/ageing": "village.survey.people"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "key"), OTHER_MODELS.items())
def test_chans_and_malawi_take_the_same_roster(name, key):
    frame = pl.DataFrame([row | {"resident": row["villager"] != "first"} for row in JOINT])
    sim = ev.Simulation(ev.load_scenario(name).override({key: frame, "steps": 120}), check=True)
    labels = {entity: label.text for entity, (label, _) in sim.query(Label, Kin)}
    found = {labels[one]: (labels.get(own.partner), m.status) for one, (own, m) in sim.query(Kin, Marriage)}
    assert "first" not in found and len(found) == len(JOINT) - 1
    assert [found[one] for one in ("head", "son", "waiting", "sister")] == [
        ("second", "married"),
        ("wife", "married"),
        (None, "married"),
        (None, "divorced"),
    ]
    assert sim.run()["summary"].height == 1


@pytest.mark.slow
def test_chans_keeps_co_wives_together_and_marries_nobody_who_has_a_spouse_or_to_a_sibling():
    homes = ["head M 24 head married\nfirst F 23 spouse\nsecond F 20 spouse\nwaiting F 20 sibling_in_law married"] * 30
    rows = [row for number, text in enumerate(homes) for row in roster(text, number)]
    scenario = ev.load_scenario("chans/baseline").override({"population.villagers": pl.DataFrame(rows), "steps": 120})
    sim = ev.Simulation(scenario, check=True)
    sim.step(120)
    waiting = [own for _, (label, own) in sim.query(Label, Kin) if label.text.endswith("waiting")]
    assert waiting and not any(own.partner for own in waiting)
    siblings = pl.DataFrame(roster("head M 24 head single\nsister F 21 sibling single"))
    sim = ev.Simulation(scenario.override({"population.villagers": siblings}))
    assert len({own.born_into for _, (own,) in sim.query(Kin)} - {()}) == 1


@pytest.mark.parametrize(
    "words", [("head", "his lady", "lad"), ("father", "mother", "son"), ("head", "wife of head", "head's son")]
)
def test_a_family_survives_relations_that_are_only_partly_ours(words):
    rows = [
        {"household": 1, "sex": s, "age": a, "relation": w} for s, a, w in zip("MFM", (50, 47, 15), words, strict=True)
    ]
    assert kin(opening(surveyed(rows))[1], "partner", "mother") == {
        "1/1": ("1/2", None),
        "1/2": ("1/1", None),
        "1/3": (None, "1/2"),
    }


def test_the_wife_of_someone_whom_where_leaves_out_does_not_marry_his_brother():
    rows = [
        row | {"here": row["villager"] != "elder"}
        for row in roster("elder M 30 son\nwife F 27 child_in_law\nyounger M 24 son")
    ]
    _, people = opening(surveyed(rows, values={"population.survey.villagers.where.here": True}))
    assert kin(people, "marital_status", "partner") == {"wife": ("married", None), "younger": ("single", None)}


def test_a_single_mother_who_marries_out_takes_her_child():
    sim = ev.Simulation(
        surveyed([*roster("mum F 19 head single\nboy M 1 child"), *couple(50, 45, household="B")], steps=3)
    )
    [mother] = [entity for entity, (label,) in sim.query(Label) if label.text == "mum"]
    sim.get(mother, Marriage).age_days = 2 - sim.get(mother, Age).born
    assert sim.run()["summary"]["population"].item() == 2


def test_a_missing_code_for_every_column_that_is_also_an_id_is_refused():
    with pytest.raises(ev.VillageError, match="it may be an id"):
        surveyed([person(98, "M", 40, 99), person(99, "F", 38)], values={"population.survey.villagers.missing": [99]})
