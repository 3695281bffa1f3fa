"""What was recorded is what is stored, and a run can be stopped or looked at part-way."""

import datetime as dt
import json
import threading
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.output.records import lengths


class Does(ev.System):
    def __init__(self, action=None, held=None):
        self.action, self.held = action, held

    def process(self, sim):
        self.action(sim)


def simulation(steps, action=lambda sim: None, snapshot=lambda sim: {}, summary=lambda sim: {}, **keys):
    observer = type("Watch", (ev.Observer,), {"snapshot": staticmethod(snapshot), "summarise": staticmethod(summary)})
    systems = [{"use": Does, "with": {"action": action}}]
    return ev.Simulation({"model": {"observer": observer}, "steps": steps, "systems": systems, **keys})


@pytest.mark.slow
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(st.sampled_from([None, 0, 7, 2.5]), max_size=2), min_size=2, max_size=5),
    st.sampled_from([dict, lambda columns: pl.DataFrame(columns, strict=False)]),
    st.sampled_from([0, 10**9]),
)
def test_a_column_has_its_values_and_one_type_in_every_chunk(tmp_path_factory, steps, form, cells):
    def action(sim):
        for value in steps[sim.clock.step]:
            sim.record("rows", value=value)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ecs_village.running.recorder._CHUNK_CELLS", cells)
        results = simulation(len(steps) - 1, action, lambda sim: {"seen": form({"value": steps[sim.clock.step]})}).run()
    results.write(out := tmp_path_factory.mktemp("out"))
    assert len({str(pl.read_parquet_schema(file)) for file in out.glob("seen/*.parquet")}) == 1
    assert pl.read_parquet(out / "seen/*.parquet")["value"].to_list() == [*chain(*steps)]
    assert (results["rows"]["value"].to_list() if any(steps[1:]) else []) == [*chain(*steps[1:])]


def test_values_are_copied_when_they_are_recorded():
    items, array, named = [0], np.zeros(1), {"n": [0]}

    def action(sim):
        items[0] = array[0] = named["n"][0] = sim.clock.step
        sim.record("own", items=items, array=array, named=named)

    results = simulation(2, action, lambda sim: {"frame": pl.DataFrame({"n": array}), "cols": {"n": array}}).run()
    assert results["own"].select("items", "array", "named").rows() == [([n], [n], {"n": [n]}) for n in (1, 2)]
    assert results["frame"]["n"].to_list() == results["cols"]["n"].to_list() == [0, 1, 2]


@pytest.mark.parametrize("value", [object(), 2**70, 1j, "text", [1], {1: 2}])
@pytest.mark.parametrize("how", ["action", "snapshot"])
def test_a_value_that_cannot_be_stored_is_refused_on_its_step(value, how):
    def row(sim):
        return {"mm": value if sim.clock.step == 2 else 1.5}

    ways = {
        "action": lambda sim: sim.record("rain", **row(sim)),
        "snapshot": lambda sim: {"rain": {"mm": [row(sim)["mm"]]}},
    }
    with pytest.raises(ev.VillageError, match='"mm" of "rain"') as refusal:
        simulation(5, **{how: ways[how]}).run()
    assert "step 2" in refusal.value.__notes__[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"summary": lambda sim: {"seed": 1.5}},
        {"snapshot": lambda sim: {"events": {"n": 1}}},
        {"snapshot": lambda sim: {"../up": {"n": 1}}},
        {"snapshot": lambda sim: {"own": pl.DataFrame({"step": [1]})}},
        {"snapshot": lambda sim: {"own": {"n": 1}}, "action": lambda sim: sim.record("own", n=1)},
        {"action": lambda sim: sim.record("own", Run=1)},
    ],
)
def test_a_users_name_never_overwrites_or_doubles_ours(keys):
    with pytest.raises(ev.VillageError, match=r"filled by the engine|cannot record to"):
        simulation(1, **keys).run()


def stored_again(held):
    scenario = ev.load_scenario({"model": {}, "steps": 0, "systems": [{"use": Does, "with": {"held": held}}]})
    data = json.loads(json.dumps(scenario.to_dict()))
    data["systems"][0]["use"] = Does
    return ev.load_scenario(data).systems[0].arguments["held"]


def test_a_manifest_gives_a_systems_values_back_or_refuses():
    array = stored_again(np.arange(3000, dtype=np.float32).reshape(2, -1))
    assert (array.dtype, array.shape, array[1, -1]) == (np.float32, (2, 1500), 2999)
    others = [{2015: (1, 2)}, {"a"}, dt.date(2020, 1, 2), Path("a/b")]
    assert stored_again(others) == others
    with pytest.raises(ev.VillageError, match='"held" was a DataFrame'):
        stored_again(pl.DataFrame({"a": [1]}))


def test_a_system_stops_the_run_after_its_step():
    sim = simulation(
        100,
        lambda sim: sim.clock.step == 40 and sim.stop(),
        lambda sim: {"seen": {"n": 1}},
        lambda sim: {"last": sim.clock.step},
        record={"every": "month"},
    )
    results = sim.run()
    assert results["seen"]["step"].to_list() == [0, 31, 40] and results["summary"]["last"].item() == 40
    assert lengths(results)["steps"].item() == 40 and sim.run() is results is sim.results()


@pytest.mark.slow
def test_a_stopped_village_has_the_tables_of_a_shorter_run():
    scenario = ev.load_scenario("nepal/baseline").override({"steps": 90, "record.every": "month"})
    sim, shorter = ev.Simulation(scenario), ev.Simulation(scenario.override({"steps": 45})).run()
    sim.step(45)
    assert sim.results() == shorter
    twin = sim.fork()
    twin.stop()
    assert all(twin.run()[table].equals(shorter[table]) for table in shorter if table != "events")
    assert sim.run() == ev.Simulation(scenario).run()


def test_results_part_way_need_no_copy_of_the_systems():
    sim = simulation(3, lambda sim: sim.record("own", n=sim.clock.step))
    sim.systems["Does"].held = threading.Lock()
    sim.step(2)
    assert sim.results()["own"]["n"].to_list() == [1, 2]


@pytest.mark.parametrize(
    ("dtype", "value"), [(pl.Int8, 300), (pl.Boolean, 0.5), (pl.List(pl.Int64), [1.5]), (pl.Enum(["a"]), "z")]
)
def test_a_declared_column_refuses_what_it_would_change(dtype, value):
    observer = type("Watch", (ev.Observer,), {"logs": {"own": {"n": dtype}}})
    with pytest.raises(ev.VillageError, match='"n" of "own" is declared as'):
        simulation(1, lambda sim: sim.record("own", n=value), model={"observer": observer}).run()


def test_a_column_may_start_with_no_value_and_a_masked_value_is_none():
    columns = [np.zeros(0, int), np.array([np.nan]), np.array(["a"]), np.ma.array(["b"], mask=[True])]
    results = simulation(3, snapshot=lambda sim: {"own": {"n": columns[sim.clock.step]}}).run()
    assert results["own"]["n"].to_list() == [None, "a", None]
