"""The engine's parts for models of many people: crowds, their draws, and snapshots."""

from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.components import Age, Kin


class Row(NamedTuple):
    born: int
    partners_birth: float


@ev.rule(Age, Kin)
def row(view, entity, age, kin):
    theirs = kin.partner and view.find(kin.partner, Age)
    return Row(age.born, theirs.born if theirs else -1) if age.born % 3 else None


def world(steps=3, observer=None, seed=1):
    model = {"step": "month"} | ({"observer": observer} if observer else {})
    return ev.Simulation({"model": model, "steps": steps, "systems": [], "record": {"every": "step"}}, seed)


EDITS = st.tuples(st.sampled_from(["spawn", "end", "age", "link", "toggle"]), st.integers(0, 9), st.integers(0, 9))


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(EDITS, min_size=1, max_size=5), min_size=2, max_size=6))
def test_a_crowd_is_what_plain_recomputation_gives(batches):
    sim = world()
    alive = [sim.spawn(Age(born), Kin()) for born in range(4)]
    for batch in batches:
        for edit, first, second in batch:
            if edit == "spawn" or not alive:
                alive.append(sim.spawn(Age(first), Kin()))
                continue
            one, other = alive[first % len(alive)], alive[second % len(alive)]
            if edit == "end":
                sim.despawn(one), alive.remove(one)
            elif edit == "link":
                sim.get(one, Kin).partner = other
            elif sim.find(one, Age) is None:
                sim.add(one, Age(second))
            elif edit == "age":
                sim.get(one, Age).born = second
            else:
                sim.remove(one, Age)
        plain = {one: row.function(sim, one, *own) for one, own in sim.query(Age, Kin)}
        plain, crowd = {one: values for one, values in plain.items() if values}, sim.crowd(row)
        assert list(zip(crowd.entity, crowd.key, crowd["born"], crowd["partners_birth"], strict=True)) == [
            (one, sim.key(one), *values) for one, values in plain.items()
        ]
        assert crowd.rows_of(np.array([*plain], int)).tolist() == list(range(len(plain)))
        assert np.flatnonzero(crowd.has(np.arange(50))).tolist() == list(plain)


def test_a_crowd_refuses_misuse():
    sim = world()
    sim.spawn(Age(1), Kin())
    crowd = sim.crowd(row)
    for array in (crowd["born"], crowd.entity, crowd.key):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(ev.VillageError, match='Did you mean "born"'):
        crowd["borne"]
    with pytest.raises(ev.VillageError, match="NamedTuple"):
        sim.crowd(ev.rule(Age)(lambda view, entity, age: age.born))


def test_a_forks_crowd_is_its_own_and_is_read_only():
    sim = world()
    person = sim.spawn(Age(1), Kin())
    sim.crowd(row)
    twin = sim.fork()
    twin.get(person, Age).born = 7
    crowd = twin.crowd(row)
    assert (crowd["born"].tolist(), sim.crowd(row)["born"].tolist()) == ([7], [1])
    assert not any(array.flags.writeable for array in (crowd["born"], crowd.entity, crowd.key))


def test_draws_are_uniform_and_depend_on_the_key_purpose_step_and_seed_alone():
    sim, keys = world(), np.arange(10_000, dtype=np.uint64)
    draws = sim.draws("a", keys)
    assert np.array_equal(sim.draws("a", keys[::-7]), draws[::-7])
    assert np.abs(np.sort(draws) - np.linspace(0, 1, 10_000)).max() < 0.0195  # Kolmogorov's bound at 0.1%
    others = [np.roll(draws, 1), sim.draws("b", keys), world(seed=2).draws("a", keys)]
    sim.step()
    assert np.abs(np.corrcoef([draws, *others, sim.draws("a", keys)])[0, 1:]).max() < 0.04  # four standard errors


def watching(snapshot):
    return type("Watcher", (ev.Observer,), {"snapshot": lambda self, sim: snapshot(sim.clock.step)})


def test_a_snapshot_is_a_frame_or_columns():
    def tables(step):
        columns = {"n": np.arange(step), "half": np.nan if step == 1 else step / 2}
        return {"columns": columns, "frame": pl.DataFrame({"double": [2 * step]})}

    results = world(2, observer=watching(tables)).run()
    assert results["columns"].select("step", "n", "half").rows() == [(1, 0, None), (2, 0, 1), (2, 1, 1)]
    assert results["frame"].select("run", "step", "double").rows() == [(0, 0, 0), (0, 1, 2), (0, 2, 4)]
    with pytest.raises(ev.VillageError, match="must be of one length"):
        world(observer=watching(lambda step: {"ragged": {"a": [1], "b": [1, 2]}}))


@pytest.mark.parametrize("form", [int, lambda number: np.array([number])], ids=["numbers", "arrays"])
def test_a_snapshots_columns_are_matched_by_name_in_whatever_order_they_come(form):
    def tables(step):
        columns = [("one", form(step)), ("ten", form(10 * step))]
        return {"both": dict(columns[::-1] if step in (2, 3) else columns)}

    found = world(5, observer=watching(tables)).run()["both"]
    assert found.select("step", "one", "ten").rows() == [(step, step, 10 * step) for step in range(6)]
