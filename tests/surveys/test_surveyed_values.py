"""What a survey gives is used exactly, and what it leaves out is drawn by the paper's rules."""

import datetime as dt

import polars as pl
import pytest
import villages
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from real_households import (
    NOBODY_DIES_OR_MARRIES,
    child,
    couple,
    notes_of,
    opening,
    person,
    rows_by_label,
    surveyed,
)

import ecs_village as ev
from ecs_village.commands.starter import write_starter, write_survey
from ecs_village.components import Household, Plot
from ecs_village.systems.nepal.herds import shifted
from ecs_village.systems.nepal.survey.writing import survey_tables

ANIMALS = ("chickens", "goats", "cattle", "buffalo")
FAMILY = [*couple(40, 36), child("boy", "M", 9)]


def farms(number, **columns):
    return [{"household": f"H{n}", **columns} for n in range(number)]


def couples(number):
    return [
        person(f"{name}{n}", sex, 40, f"{other}{n}", household=f"H{n}")
        for n in range(number)
        for name, sex, other in (("pa", "M", "ma"), ("ma", "F", "pa"))
    ]


@st.composite
def surveys(draw):
    """Up to three households. Parents can be in any of them, and every optional cell can be blank."""
    people = []
    for n, age in enumerate(sorted(draw(st.lists(st.integers(0, 105), min_size=1, max_size=10)), reverse=True)):
        row = person(f"V{n}", draw(st.sampled_from(["female", "male"])), age, household=draw(st.sampled_from("ABC")))
        for role, sex in (("mother", "female"), ("father", "male")):
            older = [other["villager"] for other in people if other["sex"] == sex and other["age"] >= age + 15]
            row[role] = draw(st.sampled_from([*older, None]))
        line = {row["mother"], row["father"]} - {None}
        free = [
            other
            for other in people
            if age >= 15 and other["sex"] != row["sex"] and not other["partner"]
            if line.isdisjoint((other["villager"], other["mother"], other["father"]))
        ]
        if partner := draw(st.sampled_from([*free, None])):
            row |= {"partner": partner["villager"], "household": partner["household"]}
            partner["partner"] = row["villager"]
        careers = ["farming", "labouring", "abroad", "salaried_3", "pension", "school", "college"]
        row["career"] = draw(st.sampled_from([None, *(careers if age >= 5 else ["preschool"])]))
        row["education"] = draw(st.sampled_from([None, "none", "slc", "plus_two"]))
        people.append(row)
    homes = []
    for name in sorted({row["household"] for row in people}):
        fields = draw(st.integers(0, 50))
        values = {
            "land_ropani": fields / 2,
            "paddy_ropani": draw(st.integers(0, fields)) / 2,
            **{column: draw(st.integers(0, 900_000)) for column in ("cash", "debt", "remittance")},
            **{column: draw(st.integers(0, 4)) for column in ("polytunnels", *ANIMALS)},
        }
        homes.append({"household": name} | {key: draw(st.sampled_from([value, None])) for key, value in values.items()})
    return people, homes


@pytest.mark.slow
@settings(
    max_examples=20,
    deadline=None,
    derandomize=True,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
@given(surveys(), st.integers(0, 1000))
def test_any_valid_survey_appears_exactly_and_keeps_the_invariants(survey, seed):
    people, homes = survey
    hasty = {"earthquake.enabled": True, "earthquake.date": "2015-01-10", "mortality.male.background": 1}
    sim = ev.Simulation(surveyed(people, homes, 35, villages.EVENTFUL | hasty), seed=seed, check=True)
    state = survey_tables(sim)
    for table, key, rows in (("households", "household", homes), ("villagers", "villager", people)):
        found = {row[key]: row for row in state[f"population.survey.{table}"].rows(named=True)}
        assert len(found) == len(rows)
        for row in rows:
            stated = {column: value for column, value in row.items() if value is not None}
            assert {column: found[row[key]][column] for column in stated} == stated
    results = sim.run()
    for check in villages.DAILY_CHECKS:
        check(results)


def test_a_households_row_is_step_0_of_the_results_under_its_label():
    stated = {"cash": 1234.5, "debt": 60_000, "polytunnels": 2, "chickens": 11, "goats": 0, "cattle": 3, "buffalo": 2}
    sim = ev.Simulation(surveyed(FAMILY, [{"household": "A", "land_ropani": 4.5, "paddy_ropani": 1.5, **stated}]))
    assert sum(plot.paddy for _, (plot,) in sim.query(Plot)) == 3
    row = rows_by_label(sim.run(), "households")["A"]
    assert {name: row[name] for name in stated} == stated
    assert (row["fields"], row["members"], row["adults"]) == (9, 3, 2)


def test_a_remittance_is_paid_each_month_whatever_the_parameter_says():
    scenario = surveyed(FAMILY, [{"household": "A", "remittance": 7500}], 32, {"income.remittance": 1})
    with pytest.warns(ev.VillageWarning, match="income.remittance_factor"):
        assert villages.flows(ev.Simulation(scenario).run(), "remittance") == {1: 7500, 32: 7500}


def test_a_shock_to_remittances_reaches_surveyed_ones_or_says_that_it_does_not():
    village = surveyed(FAMILY, [{"household": "A", "remittance": 7500}], 32)

    def halved(key):
        return ev.Simulation({"extends": village, "changes": [{"from": "2015-01-15", "scale": {key: 0.5}}]})

    assert villages.flows(halved("income.remittance_factor").run(), "remittance") == {1: 7500, 32: 3750}
    with pytest.warns(ev.VillageWarning, match="does not change the remittances that the survey gives"):
        halved("income.remittance")


def test_ages_are_completed_years_fractions_or_dates():
    born = person("dated", "F", 0) | {"age": None, "birth_date": dt.date(2004, 12, 1)}
    _, people = opening(surveyed([born, person("half", "M", 2.4), *(person(f"{n}", "M", 17) for n in range(20))]))
    assert people.pop("dated")["age_days"] == 10 * 365 + 30
    assert people.pop("half")["age_days"] == 876
    ages = {row["age_days"] for row in people.values()}
    assert len(ages) > 10
    assert {age // 365 for age in ages} == {17}


def test_only_surveyed_villagers_have_labels():
    weds_at_30 = {**NOBODY_DIES_OR_MARRIES, "marriage.male.table": [[0, 1], [30, 1], [30.01, 0]]}
    results = ev.Simulation(surveyed([person("राम 7", "M", 29.999)], steps=10, values=weds_at_30)).run()
    assert results["villagers"].filter(step=10).select("label", "sex").rows() == [("राम 7", "male"), (None, "female")]


def test_the_order_of_rows_changes_nothing():
    first, second = (ev.Simulation(surveyed(couples(3)[::way], farms(3)[::way], 20)).run() for way in (1, -1))
    villages.assert_same_tables(first, second)


def test_blank_land_paddy_and_herds_follow_i7_i8_and_s10():
    homes = [{"household": f"H{n}", "land_ropani": land} for n, land in enumerate((None, 15.5, 16, 5))]
    values = {"population.farms.noise_ropani": [0], "livestock.groups.bovines.base": 3}
    sim = ev.Simulation(surveyed(couples(4), homes, values=values))
    table = survey_tables(sim)["population.survey.households"]
    assert table["land_ropani"][0] == 6  # 1.8854 + 2 x 2.0284 = 5.94
    assert table["paddy_ropani"][1] == 0
    assert table["paddy_ropani"][2] in (1, 1.5, 2)
    assert (table["cattle"] + table["buffalo"]).to_list() == [1, 2, 2, 0]  # the caps on land


def test_blank_land_is_at_least_the_paddy():
    assert opening(surveyed(FAMILY, [{"household": "A", "paddy_ropani": 30}]))[0]["A"]["fields"] == 60


def test_three_of_fourteen_blank_households_get_polytunnels_and_two_a_remittance():
    homes = farms(21, polytunnels=0, remittance=0)[14:] + farms(14)
    table = survey_tables(ev.Simulation(surveyed(couples(21), homes)))["population.survey.households"]
    assert [(table[name][:14] > 0).sum() for name in ("polytunnels", "remittance")] == [3, 2]
    assert [table[name][14:].sum() for name in ("polytunnels", "remittance")] == [0, 0]


def test_a_household_in_debt_is_dealt_no_savings_that_would_pay_it_off():
    def cash(debt, savings):
        values = {"population.opening.net_finances": [savings]}
        return opening(surveyed(FAMILY, [{"household": "A", "debt": debt}], values=values))[0]["A"]["cash"]

    first_year = cash(0, 0)
    assert (cash(0, 200_000), cash(60_000, 200_000)) == (first_year + 200_000, first_year)


def test_a_blank_debt_is_dealt_by_i11():
    scenario = surveyed(FAMILY, [{"household": "A", "cash": 5}], values={"population.opening.net_finances": [-700]})
    row = opening(scenario)[0]["A"]
    assert (row["cash"], row["debt"]) == (5, 700)


def test_blank_schooling_follows_i2_and_suits_what_is_given():
    rows = [person("a", "F", 4), person("b", "F", 10), person("c", "F", 50), person("d", "F", 20, career="college")]
    _, people = opening(surveyed([*rows, person("e", "F", 16, education="none")]))
    assert [people[name]["career"] for name in "abde"] == ["preschool", "school", "college", "farming"]
    assert [people[name]["education"] for name in "cd"] == ["none", "slc"]


def test_households_alone_get_families_and_villagers_alone_get_farms():
    homes, _ = opening(surveyed(households=farms(14, land_ropani=3)))
    assert {row["fields"] for row in homes.values()} == {6}
    assert min(row["members"] for row in homes.values()) == 1
    assert max(row["members"] for row in homes.values()) >= 6  # I1's complex household
    homes, _ = opening(surveyed(couples(2)))
    assert list(homes) == ["H0", "H1"]
    assert min(row["fields"] for row in homes.values()) >= 10  # I7's floor


def herd_on(results, *steps):
    return results["households"].filter(pl.col("step").is_in(steps)).select(ANIMALS).rows()


HERD = [{"household": "A", "land_ropani": 0, "chickens": 30, "goats": 0, "cattle": 2, "buffalo": 1}]
ONE_EACH = {
    **NOBODY_DIES_OR_MARRIES,
    **{f"livestock.groups.{group}": {"base": 0, "per_adult": 1} for group in ("poultry", "goats")},
}


RESET = {"livestock.surveyed_herds": "reset"}


@pytest.mark.parametrize(("values", "after"), [({}, (31, 1, 2, 1)), (RESET, (3, 3, 0, 0))])
def test_a_surveyed_herd_is_kept_until_a_child_comes_of_age(values, after):
    """The rule keeps a chicken and a goat for each adult, and no bovine without land."""
    people = [*couple(45, 40), child("girl", "F", 18 - 40 / 365)]
    results = ev.Simulation(surveyed(people, HERD, 41, ONE_EACH | values)).run()
    assert min(villages.flows(results, "animal_purchase")) < 39  # cockerels were replaced meanwhile
    assert herd_on(results, 0, 39, 41) == [(30, 0, 2, 1), (30, 0, 2, 1), after]


@pytest.mark.parametrize(("values", "after"), [({}, (30, 0, 2, 1)), (RESET, (2, 2, 0, 0))])
def test_one_more_field_changes_a_surveyed_herd_only_if_herds_are_reset(values, after):
    sim = ev.Simulation(surveyed(couple(45, 40), HERD, 6, ONE_EACH | values))
    sim.step(5)
    sim.spawn(Plot(sim.query(Household)[0][0]))
    assert herd_on(sim.run(), 5, 6) == [(30, 0, 2, 1), after]


@pytest.mark.parametrize(("change", "kept"), [(0, [1, 2]), (1, [1, 3]), (-1, [1, 1]), (-2, [0, 1]), (-5, [0, 0])])
def test_a_herd_shifts_by_its_most_numerous_kind(change, kept):
    assert list(shifted({"cattle": 1, "buffalo": 2}, change).values()) == kept


def test_a_surveyed_herd_is_bought_back_kind_for_kind_after_the_earthquake():
    quake = {"enabled": True, "date": "2015-01-02", "animal_deaths": 1, "couple_emigration": 0}
    results = ev.Simulation(surveyed(couple(45, 40), HERD, 3, {**ONE_EACH, "earthquake": quake})).run()
    assert herd_on(results, 2, 3) == [(0, 0, 0, 0), (30, 0, 2, 1)]
    assert villages.flows(results, "animal_purchase")[3] == -(30 * 400 + 2 * 3000 + 10_000)


def test_a_blank_kind_makes_up_its_groups_number():
    values = {"livestock.groups.bovines": {"base": 4, "per_adult": 0}}
    row = opening(surveyed(FAMILY, [{"household": "A", "land_ropani": 22, "cattle": 1}], values=values))[0]["A"]
    assert (row["cattle"], row["buffalo"]) == (1, 3)


def test_the_user_is_told_what_was_drawn_rounded_inferred_and_ignored():
    homes = [{"household": "H0", "land_ropani": 3.3, "cash": 5, "ward": 2}, {"household": "H1", "land_ropani": 2.0}]
    notes = notes_of(lambda: surveyed([row | {"caste": "x"} for row in couples(2)], homes))
    for said in ('"ward"', '"caste"', "cash (1 of 2 rows)", "debt (all rows)", "career (all rows)", "such as 3.3"):
        assert said in notes
    assert "nobody's mother or father" in notes
    assert "land_ropani (" not in notes
    assert "no villagers table" in notes_of(lambda: surveyed(households=homes))
    assert "no households table" in notes_of(lambda: surveyed(FAMILY))
    assert notes_of(surveyed) == ""


def test_files_are_found_beside_the_scenario_under_their_own_headings(tmp_path):
    (tmp_path / "homes.tsv").write_text("Ghar\tBakhra\n7\t12\n")
    pl.DataFrame({"villager": [1], "household": [7], "sex": ["F"], "age": [30]}).write_parquet(tmp_path / "v.parquet")
    (tmp_path / "village.yaml").write_text(
        "extends: nepal/baseline\nsteps: 1\nparameters:\n  population.survey:\n    villagers: v.parquet\n"
        "    households: {file: homes.tsv, columns: {household: Ghar, goats: Bakhra}}\n"
    )
    homes, people = opening(ev.load_scenario(tmp_path / "village.yaml"))
    assert (homes["7"]["goats"], people["1"]["household"]) == (12, "7")


def test_blank_templates_have_every_column_and_run_once_filled_in(tmp_path):
    scenario, homes, people = write_starter(tmp_path / "village.yaml", "nepal/baseline", survey=True)
    assert homes.read_text("utf-8-sig").replace('"', "").split() == [
        "household,land_ropani,paddy_ropani,cash,debt,polytunnels,remittance,chickens,goats,cattle,buffalo"
    ]
    assert people.read_text("utf-8-sig").replace('"', "").split() == [
        "villager,household,sex,age,birth_date,partner,mother,father,education,career"
    ]
    for file, line in ((homes, "A,4,,,,,,,,,\n"), (people, "1,A,F,30,,,,,,\n")):
        file.write_bytes(file.read_bytes() + line.encode())
    assert opening(ev.load_scenario(scenario).override({"steps": 1}))[0]["A"]["fields"] == 8


@pytest.mark.slow
@pytest.mark.parametrize("out", ["survey", "survey.xlsx"])
def test_an_exported_village_starts_the_same_under_another_seed(tmp_path, out):
    synthetic = surveyed(values={"seed": 3})
    _, lines = write_survey(synthetic, tmp_path / out, overwrite=False)
    (tmp_path / "again.yaml").write_text(f"extends: nepal/baseline\nsteps: 1\nseed: 4\nparameters:\n{lines}\n")
    before, after = (ev.Simulation(source).run() for source in (synthetic, tmp_path / "again.yaml"))
    for table, columns in (
        ("households", ("members", "adults", "fields", "polytunnels", *ANIMALS, "cash", "debt")),
        ("villagers", ("sex", "age_days", "education", "career", "marital_status", pl.col("account").rank("dense"))),
    ):
        assert after[table].filter(step=0).select(columns).equals(before[table].filter(step=0).select(columns))
    assert sum(villages.flows(after, "remittance").values()) == 2 * 10_000
