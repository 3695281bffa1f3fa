"""The tables and summary statistics that the arid model reports."""

from collections.abc import Mapping
from copy import deepcopy
from math import nan, sqrt
from operator import attrgetter
from typing import Any, ClassVar

import attrs
import numpy as np
import polars as pl

from ecs_village import Observer, Simulation, SimulationError, Statistic
from ecs_village.components.settlements import Chronicle, Climate, Flows, Landscape, Settlers
from ecs_village.systems.arid.census import add_year, measures
from ecs_village.systems.arid.invariants import AridInvariants
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.arid.publication import PUBLICATION
from ecs_village.systems.arid.torus import head_counts

_FLOWS = tuple(attrs.fields_dict(Flows))
_flows_of = attrgetter(*_FLOWS)
_MEANS = {
    "mean_population": ("population", Statistic("Mean population", "households")),
    "mean_settlement_size": ("mean_settlement_size", Statistic("Mean settlement size", "households")),
    "mean_largest": ("largest_settlement", Statistic("Mean size of the largest settlement", "households")),
    "mean_resource": ("mean_resource", Statistic("Mean soil quality")),
    "migrations_per_year": ("migrations", Statistic("Moves", "a year")),
    "mean_tenure": ("mean_tenure", Statistic("Mean tenure", "years")),
    "hungry_share": ("hungry_share", Statistic("Share of households short of food")),
}


class AridObserver(Observer):
    """The observer that records the arid model's tables and works out its summary statistics."""

    publication = PUBLICATION
    invariants = AridInvariants
    statistics: ClassVar[Mapping[str, Statistic]] = {
        "population": Statistic("Households at the end", dtype=pl.Int64),
        "settlements": Statistic("Settlements at the end", dtype=pl.Int64),
        **{name: statistic for name, (_, statistic) in _MEANS.items()},
        "lowest_population": Statistic("Lowest population", "households", dtype=pl.Int64),
        "population_variation": Statistic("Variation in population", "SD over mean"),
    }

    def snapshot(self, sim: Simulation[AridParameters]) -> Mapping[str, Mapping[str, Any]]:
        land, settlers, pdsi = sim.single(Landscape), sim.single(Settlers), sim.single(Climate).pdsi
        row = {
            **measures(sim),
            "pdsi": nan if pdsi is None else pdsi,
            **dict(zip(_FLOWS, _flows_of(sim.single(Chronicle).flows), strict=True)),
            "stored": float(settlers.stocks.sum()),
        }
        if not _is_mapped(sim.clock.step, sim.clock.steps, sim.parameters.output.maps):
            return {"landscape": row}
        y, x = np.divmod(np.arange(len(land.soil)), land.side)
        cells: dict[str, Any] = {"x": x, "y": y, "households": head_counts(land, settlers), "resource": land.soil}
        cells["capacity"] = float(sim.parameters.soil.capacity) if land.capacity is None else land.capacity
        return {"landscape": row, "cells": cells, "settlers": _settler_rows(settlers, land.side)}

    def summarise(self, sim: Simulation[AridParameters]) -> Mapping[str, float | None]:
        chronicle, now = deepcopy(sim.single(Chronicle)), measures(sim)
        if sim.clock.step > sim.parameters.output.burn_in and chronicle.year <= sim.clock.step:
            add_year(chronicle, now)
        means = {name: total / chronicle.years[name] for name, total in chronicle.sums.items()}
        ending = {name: now[name] for name in ("population", "settlements")}
        mean = means.get("population")
        spread = sqrt(max(chronicle.squares / chronicle.years["population"] - mean**2, 0)) / mean if mean else None
        swings = {"lowest_population": chronicle.lowest, "population_variation": spread}
        return ending | {name: means.get(measure) for name, (measure, _) in _MEANS.items()} | swings


def _settler_rows(settlers: Settlers, side: int) -> Any:
    """Return this year's rows of the table `settlers`, one for each household.

    The result is normally a dictionary of columns. If the user has added columns to `Settlers`, it is a data frame,
    because then the set of columns may differ from year to year.
    """
    y, x = np.divmod(settlers.cell, side)
    ours = {"id": settlers.id, "parent": settlers.parent, "x": x, "y": y}
    ours |= {"tenure": settlers.tenure, "stored": settlers.stocks.sum(axis=0)}
    ours |= {"debt": settlers.debt, "shortfall": settlers.shortfall}
    if taken := sorted(ours.keys() & settlers.columns.keys()):
        raise SimulationError(
            f'The table "settlers" has a column "{taken[0]}" already. '
            "Give the column that you added to Settlers another name."
        )
    theirs = {name: own.tolist() if own.dtype == object else own for name, own in settlers.columns.items()}
    return pl.DataFrame(ours | theirs, strict=False, nan_to_null=True) if theirs else ours


def _is_mapped(step: int, steps: int, maps: int) -> bool:
    """Return whether the tables `cells` and `settlers` are recorded on this step of a run of `steps` steps.

    They are recorded at the start, and then on at most `maps` steps: evenly spaced ones and the last. If `maps` is 0,
    they are never recorded.
    """
    return maps > 0 and (step == steps or step % -(-steps // maps) == 0)
