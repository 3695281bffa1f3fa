"""One seed gives one history, in any process, at any recording interval, and with or without a stressor."""

import json
import os
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from toy_model import Script
from villages import EVENTFUL, assert_same_tables, check_ledger_sums_to_balances, village

import ecs_village as ev
from ecs_village.components import Age, Fertility, Household, Lifespan, Member
from ecs_village.running import recorder

STEPS = 500
QUAKE_STEP = 31 + 28 + 31 + 25
MONEY = ("amount", "debt_change", "reconstruction_change")
QUAKE = {"earthquake.enabled": True, "earthquake.lone_emigration": 1, "earthquake.animal_deaths": 0.5}


def scenario(**values):
    return village(STEPS, 10, EVENTFUL | QUAKE | {"fertility.rate": 8}).override(values)


def run(**values):
    return ev.Simulation(scenario(**values)).run()


@pytest.fixture(scope="module")
def daily():
    return run()


@pytest.fixture(scope="module")
def calm():
    return run(earthquake={"enabled": False})


@pytest.mark.slow
def test_another_process_gives_identical_tables(tmp_path, daily):
    (tmp_path / "study.json").write_text(json.dumps(scenario().to_dict()))
    code = "import ecs_village as ev; ev.Simulation('study.json').run().write('out')"
    hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    environment = os.environ | {"PYTHONHASHSEED": hash_seed, "POLARS_MAX_THREADS": "1"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert_same_tables(ev.read_results(tmp_path / "out"), daily)


@pytest.mark.slow
def test_another_seed_gives_another_village(daily):
    assert not run(seed=2, steps=0)["villagers"].equals(daily["villagers"].filter(step=0))


def test_a_short_run_is_the_start_of_a_long_one(daily):
    assert_same_tables(run(steps=130), daily, until=130)


@pytest.mark.slow
@pytest.mark.parametrize(("every", "records"), [("month", 1 + 16 + 1), ("year", 1 + 1 + 1)])
def test_coarser_records_hold_the_same_states_and_totals(daily, every, records):
    coarse = run(record={"every": every})
    steps = coarse["households"]["step"].unique().sort()
    assert len(steps) == records
    for table in ("households", "villagers", "accounts"):
        assert_frame_equal(coarse[table], daily[table].filter(pl.col("step").is_in(steps.to_list())), check_exact=True)
    for table in ("summary", "events", "yields"):
        assert_frame_equal(coarse[table], daily[table], check_exact=True)
    totals = (
        daily["ledger"]
        .with_columns(step=steps.gather(steps.search_sorted(daily["ledger"]["step"], side="left")))
        .group_by("step", "account", "household", "category")
        .agg(pl.col(*MONEY).sum())
        .filter(pl.any_horizontal(pl.col(*MONEY) != 0))
    )
    assert_frame_equal(coarse["ledger"].select(totals.columns), totals, check_row_order=False, check_exact=True)
    check_ledger_sums_to_balances(coarse)


def test_recording_nothing_keeps_the_same_summary_and_events(daily):
    bare = run(record={"every": "never"})
    assert list(bare) == ["events", "summary"]
    for table in bare:
        assert_frame_equal(bare[table], daily[table], check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(("every", "cells"), [("step", 20_000), ("month", 1)])
def test_a_run_flushed_in_chunks_gives_the_same_tables(tmp_path, monkeypatch, daily, every, cells):
    whole = daily if every == "step" else run(record={"every": every})
    monkeypatch.setattr(recorder, "_CHUNK_CELLS", cells)
    chunked = run(record={"every": every})
    chunked.write(tmp_path)
    assert len(list((tmp_path / "ledger").iterdir())) > 2
    assert_same_tables(chunked, whole)
    assert_same_tables(ev.read_results(tmp_path), whole)


def test_chunks_may_be_empty_once_the_village_has_died_out(monkeypatch):
    doomed = {f"mortality.{sex}.table": [[0, 1], [0.1, 0]] for sex in ("female", "male")}
    dying = village(100, 2, doomed | {"record.every": "month"})
    whole = ev.Simulation(dying).run()
    monkeypatch.setattr(recorder, "_CHUNK_CELLS", 1)
    assert whole["summary"]["population"].item() == 0
    assert_same_tables(ev.Simulation(dying).run(), whole)


@pytest.mark.slow
def test_a_system_that_only_draws_and_looks_changes_nothing(daily):
    def draw(sim):
        sim.rng("weather").random(10)
        for household, _ in sim.query(Household):
            sim.rng("mood", household).normal()
        if sim.clock.step % 50 == 0:
            sim.ledger.forecast(100).cash()
            for villager, _ in sim.query(Member):
                sim.rng("nepal.destiny", villager, lifetime=True).random()

    sim = ev.Simulation(scenario())
    sim.add_system(Script(draw), before="CareerSystem")
    assert_same_tables(sim.run(), daily)


def test_entities_of_a_users_own_shift_ids_but_no_draw(daily):
    sim = ev.Simulation(scenario())
    sim.add_system(Script(lambda sim: sim.spawn()), before="CareerSystem")
    results, ids = sim.run(), ("entity", "household", "referent")
    assert results["villagers"]["villager"].max() > daily["villagers"]["villager"].max()
    for table in ("summary", "yields", "events", "households"):
        assert_frame_equal(
            results[table].drop(ids, strict=False), daily[table].drop(ids, strict=False), check_exact=True
        )


def test_the_earthquake_changes_nothing_until_it_strikes(daily, calm):
    assert str(daily["events"].filter(kind="earthquake")["date"].item()) == "2015-04-25"
    assert_same_tables(daily, calm, until=QUAKE_STEP - 1)
    assert not daily["households"].filter(step=QUAKE_STEP).equals(calm["households"].filter(step=QUAKE_STEP))


def test_those_who_stay_die_on_the_same_days_with_or_without_the_earthquake(daily, calm):
    def fates(results):
        events = results["events"]
        return dict(events.filter(kind="death").select("key", "step").rows()), events.filter(kind="emigration")["key"]

    (struck, left), (spared, left_anyway) = fates(daily), fates(calm)
    stayed = (set(daily["villagers"]["key"]) & set(calm["villagers"]["key"])) - {*left, *left_anyway}
    assert any(spared.get(key, 0) > QUAKE_STEP for key in stayed)
    assert {key: struck.get(key) for key in stayed} == {key: spared.get(key) for key in stayed}


def test_those_born_after_the_earthquake_have_the_same_destiny_without_it():
    def newcomers(enabled):
        sim = ev.Simulation(scenario(earthquake={"enabled": enabled}, record={"every": "never"}))
        sim.step(QUAKE_STEP)
        known = {villager for villager, _ in sim.query(Member)}
        for _, (fertility,) in sim.query(Fertility):
            fertility.next_birth = QUAKE_STEP + 5
        sim.step(10)
        people = sim.query(Age, Lifespan)
        return {sim.key(e): (age.born, life.age_days) for e, (age, life) in people if e not in known}

    struck, spared = newcomers(True), newcomers(False)
    both = struck.keys() & spared.keys()
    assert both
    assert {key: struck[key] for key in both} == {key: spared[key] for key in both}


def test_good_and_bad_harvests_fall_in_the_same_years_with_or_without_the_earthquake(daily, calm):
    ratios = calm["yields"].select("crop", "year", daily["yields"]["kg_per_ropani"] / pl.col("kg_per_ropani"))
    ratios = {(crop, year): ratio for crop, year, ratio in ratios.rows()}
    expected = {
        ("cabbage", 2015): 1,  # harvested in January
        ("wheat", 2015): 0.7,
        ("maize", 2015): 0.7,
        ("potato", 2015): 0.7 * 0.85,
        ("rice", 2015): 1,
        ("cabbage", 2016): 0.85,
        ("wheat", 2016): 1,
    }
    assert {key: ratios[key] for key in expected} == pytest.approx(expected)


COLUMNS = {
    "summary": "replicate seed households mean_household_size population debt_days households_ever_in_debt "
    "household_cash household_loans reconstruction_loans gini gini_unbounded",
    "households": "step date household members adults fields polytunnels chickens goats cattle buffalo cash debt "
    "reconstruction_loan meat_portions",
    "villagers": "step date villager household account sex age_days education career resident",
    "accounts": "step date account household cash debt",
    "ledger": "step date account household category amount debt_change reconstruction_change",
    "events": "step date kind entity household detail",
    "yields": "year crop kg_per_ropani",
}


@pytest.mark.parametrize("table", COLUMNS)
def test_a_table_has_the_contracts_columns(daily, table):
    assert {"run", *COLUMNS[table].split()} <= set(daily[table].columns)
    assert daily[table].schema.get("date", pl.Date) == pl.Date


def test_empty_tables_have_the_same_columns_and_types(daily):
    unstarted = run(steps=0)
    assert unstarted["yields"].is_empty()
    assert {table: unstarted[table].schema for table in unstarted} == {table: daily[table].schema for table in daily}


def test_villagers_have_a_sex_and_grow_a_day_older_each_step(daily):
    villagers = daily["villagers"]
    assert set(villagers["sex"]) == {"female", "male"}
    assert set(villagers.select(pl.col("age_days").diff().over("villager")).drop_nulls()["age_days"]) == {1}
    born = daily["events"].filter(kind="birth").select("step", villager="entity")
    assert set(villagers.join(born, on=["step", "villager"])["age_days"]) == {0}


def test_a_households_money_is_that_of_its_own_account(daily):
    own = daily["accounts"].filter(pl.col("account") == pl.col("household")).select("step", "household", "cash", "debt")
    assert len(own) < len(daily["accounts"])
    assert_frame_equal(own, daily["households"].select(own.columns), check_exact=True)


@pytest.mark.parametrize("reader", ["read_results", "compare"])
def test_a_scenario_in_place_of_results_is_a_users_mistake(reader):
    with pytest.raises(ev.VillageError, match="not a Scenario"):
        getattr(ev, reader)(ev.load_scenario("nepal/baseline"))
