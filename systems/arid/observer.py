"""What the arid model reports."""

from collections.abc import Mapping
from copy import deepcopy
from math import nan
from typing import Any, ClassVar

import attrs
import numpy as np
import polars as pl

from ecs_village import Observer, Simulation, Statistic
from ecs_village.components.settlements import Chronicle, Climate, Landscape, Settlers
from ecs_village.systems.arid.census import add_year, measures
from ecs_village.systems.arid.invariants import AridInvariants
from ecs_village.systems.arid.torus import head_counts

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
    invariants = AridInvariants
    statistics: ClassVar[Mapping[str, Statistic]] = {
        "population": Statistic("Households at the end", dtype=pl.Int64),
        "settlements": Statistic("Settlements at the end", dtype=pl.Int64),
        **{name: statistic for name, (_, statistic) in _MEANS.items()},
    }

    def snapshot(self, sim: Simulation) -> Mapping[str, Mapping[str, Any]]:
        land, settlers, pdsi = sim.single(Landscape), sim.single(Settlers), sim.single(Climate).pdsi
        row = {
            **measures(sim),
            "pdsi": nan if pdsi is None else pdsi,
            **attrs.asdict(sim.single(Chronicle).flows, recurse=False),
            "stored": float(settlers.stocks.sum()),
        }
        if not _is_mapped(sim.clock.step, sim.clock.steps, sim.parameters.output.maps):
            return {"landscape": row}
        y, x = np.divmod(np.arange(len(land.soil)), land.side)
        cells = {"x": x, "y": y, "households": head_counts(land, settlers), "resource": land.soil}
        return {"landscape": row, "cells": cells}

    def summarise(self, sim: Simulation) -> Mapping[str, float | None]:
        chronicle, now = deepcopy(sim.single(Chronicle)), measures(sim)
        if sim.clock.step > sim.parameters.output.burn_in:
            add_year(chronicle, now)
        means = {name: total / chronicle.years[name] for name, total in chronicle.sums.items()}
        ending = {name: now[name] for name in ("population", "settlements")}
        return ending | {name: means.get(measure) for name, (measure, _) in _MEANS.items()}


def _is_mapped(step: int, steps: int, maps: int) -> bool:
    """The start, the end, and evenly spaced years between."""
    return maps > 0 and (step == steps or step % -(-steps // maps) == 0)
