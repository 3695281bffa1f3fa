"""The tables and summary statistics that the MIDAS model reports (section II.x of the model description)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import polars as pl

from ecs_village import Measure, Observer, Simulation, Statistic, Subjects
from ecs_village.components import Place
from ecs_village.components.migration import Atlas, Floats, Flows, Opportunities, Portfolios, Traits, Wealth
from ecs_village.model import Scan
from ecs_village.systems.midas.census import Agents, Places
from ecs_village.systems.midas.geography import within
from ecs_village.systems.midas.invariants import MidasInvariants
from ecs_village.systems.midas.layers import income_layers, occupancy
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.publication import PUBLICATION

_TOTALS = ("earned", "received", "sent", "fees", "moving", "access", "other")


class Migrants(Subjects):
    """Tells `impact`, the analysis of a shock's effects, what it can compare about MIDAS agents and how to group them.

    The measures are wealth and the number of sources of livelihood. Agents can be grouped by region or by wealth.
    """

    table, id = "agents", "agent"
    measures = {
        "wealth": Measure("Wealth", "{currency}", is_stock=True),
        "layers": Measure("Sources of livelihood", "layers"),
    }
    groupings = {"region": pl.col("region"), "wealth": pl.col("wealth")}

    def opening(self, scan: Scan) -> pl.LazyFrame:
        """Return each agent's row from the start of the run, with an added column `region`.

        The region is the smallest administrative unit that contains the agent's place, such as its state.
        """
        places = scan("places").filter(step=0)
        names = places.collect_schema().names()
        # Arms may have different levels, and a run leaves those of the others empty.
        lists = {("place", *arm["places.levels"]) for arm in self.arms} or {(names[names.index("label") - 1],)}
        smallest = (
            pl.when(pl.all_horizontal(pl.col(levels).is_not_null())).then(pl.col(levels[-1]).cast(pl.String))
            for levels in sorted(lists, key=len, reverse=True)
            if set(levels) <= set(names)
        )
        regions = places.select("run", "place", region=pl.coalesce(smallest))
        return super().opening(scan).join(regions, on=["run", "place"])


class MidasObserver(Observer):
    """The observer that records the MIDAS model's tables and works out its summary statistics."""

    publication = PUBLICATION
    subjects = Migrants
    invariants = MidasInvariants
    entities = {"agents": (Traits, "agent"), "places": (Place, "place")}
    logs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "moves": {"agent": pl.Int64, "origin": pl.Int64, "destination": pl.Int64, "level": pl.String, "cost": float}
    }
    statistics: ClassVar[Mapping[str, Statistic]] = {
        "population": Statistic("Agents", dtype=pl.Int64),
        "mean_wealth": Statistic("Mean wealth at the end", "{currency}"),
        "median_wealth": Statistic("Median wealth at the end", "{currency}"),
        "migrations": Statistic("Moves in all", dtype=pl.Int64),
        "country_migrations": Statistic("Moves between countries", dtype=pl.Int64),
        "state_migrations": Statistic("Moves between states, in one country or not", dtype=pl.Int64),
        "layers_per_agent": Statistic("Mean layers held at the end", "layers"),
        "agent_diversification": Statistic("Agents' diversification at the end", "index"),
        "place_diversification": Statistic("Places' diversification at the end", "index"),
        "shared": Statistic("Sent across the network in all", "{currency}"),
        "fees": Statistic("Lost in sending it", "{currency}"),
        "drought_region_population": Statistic("Agents in the regions of the drought, at the end", dtype=pl.Int64),
    }

    def snapshot(self, sim: Simulation[MidasParameters]) -> Mapping[str, Mapping[str, Any]]:
        agents, places, wealth = Agents(sim), Places(sim), sim.single(Wealth)
        atlas, layers, held = places.atlas, sim.single(Opportunities), sim.single(Portfolios).current
        of_agents, of_places = diversifications(sim, agents)
        residents = np.bincount(agents.place, minlength=len(atlas.places))
        units = [np.array(names)[own] for names, own in zip(atlas.names, atlas.units, strict=True)]
        return {
            "agents": {
                "agent": agents.entity,
                "place": atlas.places[agents.place],
                "wealth": wealth.balance,
                **{name: getattr(wealth, name) for name in _TOTALS},
                "portfolio": held.astype(np.int64),
                "layers": np.bitwise_count(held).astype(np.int64),
                "diversification": of_agents,
            },
            "places": {
                "place": atlas.places,
                **dict(zip((*atlas.levels[:-1], "label"), units, strict=True)),
                "x": places.x,
                "y": places.y,
                "agents": residents,
                "wealth": np.bincount(agents.place, wealth.balance, len(residents)),
                "diversification": of_places,
            },
            "layers": {
                "place": atlas.places.repeat(len(layers.names)),
                "layer": np.tile(layers.names, len(atlas.places)),
                "value": np.where(layers.offered & (sim.clock.step > 0), layers.recent[0], np.nan).ravel(),
                "occupants": occupancy(sim, agents).astype(np.int64).ravel(),
            },
            "flows": _flows(atlas, sim.single(Flows), np.tile(residents, (len(atlas.levels), 1))),
        }

    def summarise(self, sim: Simulation[MidasParameters]) -> Mapping[str, float | None]:
        agents, atlas, wealth = Agents(sim), sim.single(Atlas), sim.single(Wealth)
        of_agents, of_places = diversifications(sim, agents)
        *crossings, moves = sim.single(Flows).arrivals.sum(axis=1).tolist()
        dry = within(atlas, sim.parameters.drought.regions)
        return dict.fromkeys(self.statistics) | {
            "population": len(agents),
            "mean_wealth": float(wealth.balance.mean()),
            "median_wealth": float(np.median(wealth.balance)),
            "migrations": moves,
            **{f"{level}_migrations": count for level, count in zip(atlas.levels[:-1], crossings, strict=True)},
            "layers_per_agent": float(np.bitwise_count(sim.single(Portfolios).current).mean()),
            "agent_diversification": _mean(of_agents),
            "place_diversification": _mean(of_places),
            "shared": float(wealth.sent.sum()),
            "fees": float(wealth.fees.sum()),
            "drought_region_population": int(dry[agents.place].sum()) if dry.any() else None,
        }


def diversification(incomes: Floats) -> Floats:
    """Return an index of the diversity of each row's incomes: 1 less the sum of their squared shares.

    It is 0 for one source of income, 0.5 for two equal sources, and NaN for none.
    """
    totals = incomes.sum(axis=1, keepdims=True)
    index: Floats = 1 - np.square(incomes / np.where(totals > 0, totals, np.nan)).sum(axis=1)
    return index


def diversifications(sim: Simulation[MidasParameters], agents: Agents) -> tuple[Floats, Floats]:
    """Return two arrays of the index of income diversification: one for the agents, and one for the places.

    An agent has one income for each of its present livelihoods that pays money. That income is what the livelihood paid
    over the last `time.cycle` steps, or 0 if it made a loss. A place's incomes are the sums of its residents' incomes.
    """
    worth = np.maximum(sim.single(Opportunities).recent[: sim.parameters.time.cycle].sum(axis=0), 0)
    incomes, by_place = worth[agents.place] * income_layers(sim), np.zeros(worth.shape)
    np.add.at(by_place, agents.place, incomes)
    return diversification(incomes), diversification(by_place)


def _mean(values: Floats) -> float | None:
    """Return the mean of the values that are not NaN, or None if there are none."""
    return None if np.isnan(values).all() else float(np.nanmean(values))


def _flows(atlas: Atlas, flows: Flows, residents: np.ndarray) -> dict[str, Any]:
    """Return this step's rows of the table `flows`, one for each administrative unit and each place.

    A row has the number of agents who live there now, and the arrivals and departures since the start of the run.
    """
    sizes = [len(names) for names in atlas.names]
    rows = (atlas.units + (np.cumsum(sizes) - sizes)[:, None]).ravel()
    counts = {"agents": residents, "arrivals": flows.arrivals, "departures": flows.departures}
    return {
        "level": np.repeat(atlas.levels, sizes),
        "unit": np.concatenate(atlas.names),
        **{name: np.bincount(rows, own.ravel()).astype(np.int64) for name, own in counts.items()},
    }
