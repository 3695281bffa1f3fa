"""MIDAS worlds that are small enough to work out by hand."""

from functools import cache

import numpy as np
import polars as pl

import ecs_village as ev
from ecs_village.components.migration import Knowledge

PLACES = {
    "place": ["home", "near", "far", "abroad"],
    "x": [0, 3, 0, 30],
    "y": [0, 4, 10, 40],
    "country": ["A", "A", "A", "B"],
    "state": ["north", "north", "south", "coast"],
    "population": [1, 0, 0, 0],
}
FREE = {"costs.moving_multiplier": 0}


@cache
def baseline():
    return ev.load_scenario("midas/baseline")


def world(rows, layers=None, places=PLACES, **settings):
    """One agent at home, who decides on every step after the fourth. A row is (place, layer, value[, season])."""
    rows = [(*row, None)[:4] for row in rows]
    schema = {"place": str, "layer": str, "value": float, "season": int}
    return baseline().override(
        {
            **{"steps": 5, "time.spin_up": 4, "agents.count": 1, "agents.choose_chance": 1, "agents.random_places": 8},
            **{f"layers.kinds.layer_{n}": None for n in range(1, 10)},
            **{f"layers.kinds.{name}.time": time for name, time in (layers or {"farm": 1}).items()},
            "places.table": pl.DataFrame(places),
            "layers.table": pl.DataFrame(rows, schema=schema, orient="row"),
            **settings,
        }
    )


def informed(scenario):
    """At the end of the spin-up, with everyone knowing all that has happened."""
    sim = scenario if isinstance(scenario, ev.Simulation) else ev.Simulation(scenario)
    sim.step(4)
    sim.single(Knowledge).known[:] = np.uint64(2**4 - 1)
    return sim


def last(results, table="agents"):
    return results[table].filter(pl.col("step") == pl.col("step").max())


def synthetic(**settings):
    small = {"steps": 8, "time.spin_up": 4, "agents.count": 30, "places.divisions": [[2, 0], [2, 0], [2, 0]]}
    return baseline().override(small | {"agents.horizon": 6, "costs.moving_multiplier": 0.05} | settings)
