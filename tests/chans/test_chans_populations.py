"""What must hold of whole runs, and of the scenarios and tables that they start from."""

import check_chans
import numpy as np
import polars as pl
import pytest
from chitwan import CHANCES, QUIET, constant, couple, empty, house, synthetic
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.components import Fertility, Kin, Member
from ecs_village.config.descriptions import parameter_rows
from ecs_village.systems.chans.chances import INHERITED, from_bins, share_below
from ecs_village.systems.chans.demography import Demography, bins
from ecs_village.systems.chans.observer import ChansInvariants

SEEDED = settings(deadline=None, derandomize=True, database=None)
PEOPLE = """villager,household,sex,age,partner,mother,ethnicity,birth_plan,years_married
1,A,male,26.5,2,,Low-caste Hindu,,2.5
2,A,female,22.5,,,,3,
3,A,female,0.5,,2,,,
"""
PLACES = "place,x,y,percent_farmed\nhill,0,0,50\nriver,1,2,80\n"


@pytest.mark.slow
@pytest.mark.parametrize("order", ["by_process", "by_household"])
@settings(SEEDED, max_examples=2)
@given(seed=st.integers(0, 99), chances=st.tuples(*[st.sampled_from([0.3, 0.6])] * len(CHANCES)))
def test_a_turbulent_population_changes_by_its_events_and_keeps_its_links(order, seed, chances):
    values = {"demography.order": order, "record.every": "step", "demography.marriage.brides_leave": 0.3}
    values |= constant("births.interval", 1) | {"demography.births.first.histogram": [[0, 2, 1]]}
    for key, chance in zip(CHANCES, chances, strict=True):
        values |= constant(key, chance)
    results = ev.Simulation(synthetic(40, 8, values), seed=seed, check=True).run()
    people, events = results["villagers"], results["events"]
    for table, name, comings, goings in (
        (people, "villager", ["birth", "immigration"], ["death", "emigration"]),
        (results["households"], "household", ["new_household"], ["dissolution"]),
    ):
        here = set(table.filter(step=0)[name])
        ever = set(here)
        for step in range(1, 9):
            now = events.filter(step=step)
            came, went = (now.filter(pl.col("kind").is_in(kinds))["entity"].to_list() for kinds in (comings, goings))
            assert len({*came} - ever) == len(came) and len({*went} & {*here, *came}) == len(went)
            ever, here = ever | {*came}, (here | {*came}) - {*went}
            assert here == set(table.filter(step=step)[name])
    rows = {(row["step"], row["villager"]): row for row in people.iter_rows(named=True)}
    for (step, villager), row in rows.items():
        if row["partner"]:
            other = rows[step, row["partner"]]
            assert (other["partner"], other["household"]) == (villager, row["household"]) and other["sex"] != row["sex"]
        assert not row["mother"] or rows[step, row["mother"]]["sex"] == "female"
        assert not row["father"] or rows[step, row["father"]]["sex"] == "male"
    living = people.group_by("step", villager="mother").len().join(people, on=["step", "villager"])
    assert living.filter(pl.col("len") > pl.col("birth_plan")).is_empty()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda sim, wife: setattr(sim.get(wife, Kin), "partner", None), "not the partner of their partner"),
        (lambda sim, wife: sim.add(wife, Fertility(1, 2)), "more children than she plans"),
        (lambda sim, wife: setattr(sim.get(wife, Member), "household", house(sim)), "does not live with"),
        (lambda sim, wife: sim.despawn(wife), "against the events"),
    ],
)
def test_the_invariants_notice_a_fault(fault, message):
    sim, invariants = empty(), ChansInvariants()
    _, wife = couple(sim, house(sim))
    assert list(invariants.always(sim, [])) == []
    fault(sim, wife)
    assert message in " ".join(invariants.always(sim, []))


def test_the_mortality_table_gives_the_notes_life_expectancies():
    ages, *sexes = np.array(Demography().mortality.histogram).T
    found = [check_chans.life_expectancy(ages, 1 - (1 - yearly) ** (1 / 12)) for yearly in sexes]
    assert found == pytest.approx([69.5, 66.5], abs=0.1)


def test_the_histograms_have_the_notes_means():
    rules, luck = Demography(), (np.arange(100_000) + 0.5) / 100_000
    tables = rules.births.first.histogram, rules.births.interval.histogram, rules.marriage.gaps
    assert [from_bins(table, luck).mean() for table in tables] == pytest.approx([13.5, 25.0, 5.4], abs=0.05)
    plans = np.floor(from_bins(rules.births.plan.histogram, luck))
    assert (plans[plans < 30].mean(), (plans == 30).mean()) == pytest.approx((2.48, 0.0144), rel=0.002)


@settings(SEEDED, max_examples=25)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=5).filter(any), st.floats(0.001, 0.999), st.floats(0, 6))
def test_a_draw_from_what_is_left_of_a_histogram_keeps_its_proportions(weights, luck, at_least):
    table = bins(tuple(range(len(weights) + 1)), weights)
    past = sum(weight * min(max(at_least - low, 0), 1) for low, weight in enumerate(weights)) / sum(weights)
    value = from_bins(table, luck, at_least)
    assert np.isnan(value) if past == 1 else share_below(table, value) == pytest.approx(past + luck * (1 - past))


@pytest.mark.slow
def test_simulated_rates_recover_their_tables():
    """Rare events are made commoner, so that a small run can tell."""
    common = {"migration.person_in": 0.1, "marriage.divorce": 0.1, "migration.household_in": 0.15}
    values = {f"demography.{key}.constant": chance for key, chance in common.items()}
    values |= {"demography.migration.household_out.constant": 0.1, "demography.migration.permanent_share": 1}
    values |= {"demography.mortality.histogram": [[0, 0.02, 0.1], [30, 0.2, 0.05]], "record.every": "step"}
    found = {one.name: one for one in check_chans.estimates(synthetic(700, 24, values), seeds=1)}
    del found["husband's years older, local"]  # it depends on who is single
    assert sum(one.events >= 15 for one in found.values()) >= 10
    assert [one for one in found.values() if abs(one.z) > 3.5] == []


@pytest.mark.slow
def test_a_step_of_a_day_gives_the_same_yearly_chances():
    monthly, daily = (ev.Simulation(synthetic(30, 1, unit=unit)) for unit in ("month", "day"))
    assert list(daily.systems) == list(monthly.systems) and daily.parameters == monthly.parameters
    sim = ev.Simulation(synthetic(150, 73, QUIET | constant("mortality", 1 - 0.5**5), unit="day"))
    people = len(sim.query(Member))
    assert abs(sim.run()["summary"]["deaths"].item() - people / 2) < 3 * people**0.5 / 2  # a fifth of a year halves it


def test_a_fork_has_the_same_future():
    sim = ev.Simulation(ev.load_scenario("chans/regressions").override({"population.people": 100, "steps": 12}))
    sim.step(6)
    twin, own = sim.fork().run(), sim.run()
    assert own["events"].filter(pl.col("step") > 6).height and all(own[name].equals(twin[name]) for name in own)


def test_the_smallest_population_can_die_out():
    results = ev.Simulation(synthetic(1, 3, constant("mortality", 1)), check=True).run()
    assert results["summary"].select("population", "households", "mean_age").row(0) == (0, 0, None)


def test_every_value_names_a_real_source():
    sources = {row.key: row.source for row in parameter_rows(ev.load_scenario("chans/baseline"))}
    assert INHERITED not in sources.values()
    assert sources["demography.mortality.histogram"] == "ChitwanABM"
    assert sources["demography.migration.person_in.constant"] == "assumed"


def from_tables(folder, people=PEOPLE, places=PLACES):
    files = {"population.villagers": people, "population.households": "household,place\nA,river\n"}
    for key, text in (files := files | {"environment.table": places}).items():
        (folder / f"{key}.csv").write_text(text)
    return synthetic(8000, 0, {key: str(folder / f"{key}.csv") for key in files})


def test_a_run_starts_from_the_users_tables(tmp_path):
    results = ev.Simulation(from_tables(tmp_path), check=True).run()
    husband, wife, _ = (people := results["villagers"])["villager"]
    assert people.select("label", "age_days", "partner", "mother", "birth_plan", "children").rows() == [
        ("1", round(26.5 * 365), wife, None, None, None),
        ("2", round(22.5 * 365), husband, None, 3, 1),
        ("3", round(0.5 * 365), None, wife, None, None),
    ]
    assert set(people["ethnicity"]) == {"low_caste_hindu"}
    assert results["places"].select("label", "percent_farmed", "people").rows() == [("hill", 50, 0), ("river", 80, 3)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",3,\n", ",0,\n", "she already has 1 children"),
        (",,2.5", ",,23", "must be less than each partner's age"),
        ("river", "lake", 'no place "river"'),
        (",80", ",180", "percent_farmed"),
    ],
)
def test_an_impossible_table_is_refused(tmp_path, old, new, message):
    with pytest.raises(ev.VillageError, match=message):
        from_tables(tmp_path, PEOPLE.replace(old, new), PLACES.replace(old, new))


def test_likely_slips_are_noted(tmp_path):
    assert "counts as childless" in " ".join(from_tables(tmp_path, PEOPLE.replace(",,2,,,", ",,,,,")).notes())
    misspelt = PEOPLE.replace("22.5,,,,", "22.5,,,Lowcaste Hindu,")
    assert "low_caste_hindu (1), lowcaste_hindu (1)" in " ".join(from_tables(tmp_path, misspelt).notes())
    life_table = {"demography.mortality.histogram": [[0, 0.05, 0.05], [1, 0.01, 0.01]]}
    notes = " ".join(synthetic(1, 1, life_table | {"demography.marriage.chance.constant": 0.2}).notes())
    assert "lasts six months" in notes and "set but not used" in notes
