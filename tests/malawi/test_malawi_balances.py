"""Calories, cash, land and hours balance, whoever comes and goes; and runs can be paired and forked."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from malawi_villages import MAN, entity, home, months, synthetic, village
from polars.testing import assert_frame_equal
from pytest import approx

import ecs_village as ev
from ecs_village.components import Age, Household, Land, Member, Plot, Sex
from ecs_village.components.livelihoods import Activity, Commons, Livelihood, Livestock, Month, Patch, Stocks
from ecs_village.systems.malawi import MalawiObserver, enrol_household, enrol_person, figures, release_household
from ecs_village.systems.malawi.network import neighbours


class Turnover(ev.System):
    """Every third month a household ends, a girl founds one alone, and a child is born."""

    def process(self, sim):
        if sim.clock.step % 3 == 0:
            first, *others = [household for household, _ in sim.query(Household)]
            new = sim.spawn(Household())
            sim.spawn(Member(new), Age(sim.clock.step - 120), Sex("female"))
            enrol_household(sim, new, parents=others[-1] if others else None)
            enrol_person(sim, sim.spawn(Member(new), Age(sim.clock.step), Sex("male")))
            release_household(sim, first)
            sim.despawn(first)


@pytest.mark.slow
@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    households=st.integers(1, 12),
    storage=st.sampled_from([0, 0.5, 6]),
    rain=st.floats(0, 2000),
    after=st.sampled_from(["SeasonSystem", "FieldworkSystem", "CopingSystem", "MealSystem", "GrowthSystem"]),
)
def test_calories_hours_and_land_balance_each_month(seed, households, storage, rain, after):
    values = {"food__storage_months": storage, "rainfall__mean_mm": rain, "farming__clearing_chance": 0.3}
    sim = synthetic(households + 3, 14, seed, check=True, growth__rate=0.2, people__ageing=True, **values)
    sim.add_system(Turnover(), after=after)
    results = sim.run()
    rows, land = results["months"], results["village"]

    def total(names, unit):
        return rows.select(pl.sum_horizontal(f"{name}_{unit}" for name in names.split())).to_series().to_numpy()

    assert total("opening_store produced bought borrowed", "kcal") == approx(
        total("eaten given sold lost store", "kcal")
    )
    assert total(" ".join(a.name.lower() for a in Activity) + " idle", "hours") == approx(rows["hours"].to_numpy())
    assert np.ptp((land["farmland_ha"] + land["forest_ha"]).to_numpy()) < 1e-9


def spoil(sim, what):
    if what == "calories":
        sim.single(Month).eaten[0] += 1
    elif what == "cash":
        sim.single(Stocks).cash[0] += 1
    elif what == "more hours":
        sim.single(Month).worked[0, Activity.SCHEMES] += 500
    elif what == "were lent":
        sim.single(Month).worked[1, Activity.LENT] += 1
    else:
        sim.despawn(entity(sim, 0))


@pytest.mark.slow
@pytest.mark.parametrize("what", ["calories", "cash", "more hours", "were lent", "release_household"])
def test_a_checked_run_names_the_system_that_breaks_a_balance(what):
    class Meddler(ev.System):
        def process(self, sim):
            spoil(sim, what)

    sim = village(home(plots=[0.2]), home(), check=True)
    sim.add_system(Meddler())
    with pytest.raises(ev.VillageError, match=f"Meddler broke an invariant.*{what}"):
        sim.step()


@pytest.mark.parametrize(("ageing", "hours", "kcal"), [(False, 0, 2550), (True, 120, 2700)])
def test_a_boy_of_nearly_fifteen_starts_work_only_if_people_age(ageing, hours, kcal):
    sim = village(home(people=[("male", 14.85)]), steps=2, values={"people.ageing": ageing})
    assert months(sim, "hours", 1) + months(sim, "hours", 2) == [0, hours]
    assert months(sim, "need_kcal", 2) == [30 * kcal]


def test_needs_follow_a_member_who_moves_and_an_empty_household_is_not_counted():
    sim = village(home(people=[MAN, MAN]), home(plots=[0.2]), steps=2, check=True)
    sim.step()
    sim.get(sim.get(entity(sim, 1), Household).members[0], Member).household = entity(sim, 0)
    assert months(sim, "need_kcal", 2) == [3 * 75_000]
    assert sim.run()["indicators"].filter(type="all")["households"].to_list() == [2, 1]


@pytest.mark.parametrize(("fallow", "theirs", "kept"), [([0, 1], [0.2], [0.3, 0.1]), ([], [0.15], [0.15, 0.2, 0.1])])
def test_3_3_2_a_new_household_gets_the_smallest_fallow_patch_or_half_the_largest(fallow, theirs, kept):
    sim = village(home("non_farm", plots=[0.3, 0.2, 0.1]))
    parents = entity(sim, 0)
    for number, (_, (plot,)) in enumerate(sim.query(Plot)):
        plot.crop = None if number in fallow else "grains"
    enrol_household(sim, new := sim.spawn(Household()), parents=parents)
    areas = [[sim.get(plot, Patch).hectares for plot in sim.get(owner, Land).plots] for owner in (new, parents)]
    assert areas == [theirs, kept]
    assert (sim.get(new, Livelihood).kind, neighbours(sim, new)) == ("non_farm", [parents])


def test_an_ending_household_leaves_all_to_its_heir_and_the_last_ones_land_returns_to_forest():
    sim = village(home(plots=[0.3], capital=70.0, cattle=2), home(plots=[0.1], capital=1.0), steps=2, check=True)
    sim.step()
    first, heir, cash = entity(sim, 0), entity(sim, 1), sim.single(Stocks).cash.sum()
    release_household(sim, first, heir=heir)
    sim.despawn(first)
    assert (len(sim.get(heir, Land).plots), sim.get(heir, Livestock).cattle, neighbours(sim, heir)) == (2, 2, [])
    assert sim.get(heir, Livestock).usual_cattle == 2
    assert sim.single(Stocks).cash == approx([0, cash])
    release_household(sim, heir)
    sim.despawn(heir)
    assert sim.single(Commons).forest_ha == approx(100.4)
    assert sim.run()["indicators"].filter(step=2, type="all").select("households", "daily_kcal").row(0) == (0, None)


@pytest.mark.parametrize("what", ["enrol_person", "enrol_household"])
def test_whoever_is_not_enrolled_is_refused_and_not_left_out(what):
    sim = village(home())
    sim.step()
    person = sim.spawn(
        Member(entity(sim, 0) if what == "enrol_person" else sim.spawn(Household())), Age(0), Sex("male")
    )
    if what == "enrol_household":
        enrol_person(sim, person)
    with pytest.raises(ev.VillageError, match=f"call {what}"):
        sim.step()


@pytest.fixture(scope="module")
def growing():
    return synthetic(growth__rate=0.2).run()


@pytest.mark.slow
def test_a_fork_ends_as_the_whole_run_does(growing):
    sim = synthetic(growth__rate=0.2)
    sim.step(11)
    twin = sim.fork()
    sim.step(2)
    results = twin.run()
    for table in growing:
        assert_frame_equal(results[table], growing[table])


@pytest.mark.slow
def test_paired_runs_share_their_village_and_weather(growing):
    still = synthetic(growth__rate=0, rainfall__mean_mm=500).run()
    assert_frame_equal(still["people"].filter(step=0), growing["people"].filter(step=0))
    assert still["village"]["grain_price"].to_list() == growing["village"]["grain_price"].to_list()
    assert (2 * still["village"]["rainfall_mm"][1:]).to_list() == approx(
        growing["village"]["rainfall_mm"][1:].to_list()
    )
    assert (still["summary"]["households"].item(), growing["summary"]["households"].item()) == (12, round(12 * 1.2**2))


def test_the_summary_and_the_budget_agree_with_the_households_months(growing):
    rows = growing["months"]
    monthly = rows.filter(type="farmer").group_by("step").agg(pl.col("daily_kcal").mean())
    assert growing["summary"]["farmer_daily_kcal"].item() == approx(monthly["daily_kcal"].mean())
    assert MalawiObserver().budget(growing, None)["income"]["ganyu_pay"] == approx(rows["ganyu_pay"].sum())


@pytest.mark.slow
def test_every_figure_has_data(growing):
    for figure in figures.ALL:
        chart = figure(growing)
        for panel in getattr(chart, "concat", [chart]):
            assert panel.data.values.count("\n") > 1, figure


def test_the_page_lists_every_column_and_names_code_that_exists(growing):
    page = (Path(__file__).parents[2] / "docs" / "malawi.md").read_text(encoding="utf-8")
    columns = {
        re.sub(r"^(farmer|labourer|non_farm)_(?=daily|kept|rose|stepped|income)", "TYPE_", c)
        for t in growing.values()
        for c in t.columns
    }
    assert sorted(name for name in columns if f"`{name}`" not in page) == []
    table = page.split("## From the paper to the code")[1].split("\n## ")[0]
    for module, name in re.findall(r"`(\w+)\.(\w+)`", table):
        assert hasattr(import_module(f"ecs_village.systems.malawi.{module}"), name)
