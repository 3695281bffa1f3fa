"""The MIDAS model's parameters.

The model description gives only one value, so most are taken from the authors' code or are assumed.
"""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import attrs

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.components.migration import Atlas
from ecs_village.files import InputTable, fold
from ecs_village.systems.midas.geography import PLACE, region_problem
from ecs_village.systems.midas.tables import RESERVED, Tables, read_tables
from ecs_village.systems.midas.traits import CODE, INCOME, MOST_LAYERS, MOST_MEMORY, AgentParameters, too_big

Problems = Iterator[tuple[str, str]]
_MOST_LEVELS = 6
_MOST_CODES = 200


def _money(about: str, default: Any = attrs.NOTHING, source: str = CODE) -> Any:
    """Declare a parameter that is an amount of money."""
    return parameter(default, about=about, unit="{currency}", source=source, low=0, high=1e12)


@attrs.frozen
class Timing(Parameters):
    cycle: int = parameter(
        4, about="The number of seasons in a cycle, such as a year", unit="steps", source=CODE, low=1, high=MOST_MEMORY
    )
    payout_every: int = parameter(
        1,
        about="The interval between the steps on which layers pay out",
        unit="steps",
        source=CODE,
        low=1,
        high=MOST_MEMORY,
    )
    spin_up: int = parameter(
        12, about="The number of steps at the start in which agents make no decisions", unit="steps", source=CODE, low=0
    )

    def problems(self, clock: Clock) -> Problems:
        if self.cycle % self.payout_every:
            yield (
                "payout_every",
                f"must divide time.cycle ({self.cycle}) exactly. "
                "Agents forecast by copying past cycles, so payouts must fall on the same steps of every cycle.",
            )


@attrs.frozen
class Places(Parameters):
    table: InputTable | None = parameter(None, about="Your own places", source="optional")
    levels: tuple[str, ...] = parameter(
        ("country", "state"), about="The administrative levels above a place, largest first", source=CODE
    )
    divisions: tuple[tuple[float, float], ...] = parameter(
        ((2, 0), (8, 2), (9, 1)),
        about="Without a table: [mean, SD] of the number of units within each larger one, by level and then for places",
        unit="units",
        source=CODE,
        low=0,
        high=2000,
    )
    extent: float = parameter(
        600.0, about="Without a table: the side of the map", unit="map units", source=CODE, low=1, high=1e9
    )

    def problems(self, clock: Clock) -> Problems:
        names = [fold(name) for name in (*self.levels, *RESERVED)]
        if len(set(names)) < len(names) or not all(map(str.isidentifier, self.levels)):
            yield "levels", f"needs one-word names that differ from each other and from {', '.join(RESERVED)}."
        if len(self.levels) > _MOST_LEVELS:
            yield "levels", f"can have at most {_MOST_LEVELS} names."
        if self.table is None and len(self.divisions) != len(self.levels) + 1:
            yield (
                "divisions",
                f"needs {len(self.levels) + 1} pairs: one for each of places.levels, and one for places. "
                "Each is the [mean, SD] of the number of units in one larger unit, such as the states in a country.",
            )
        for name in ("divisions", "extent") if self.table else ():
            if getattr(self, name) != getattr(Places(), name):
                yield name, "does nothing when places.table is given, since that table defines the map. Leave it out."


@attrs.frozen
class Layer(Parameters):
    """The parameters of one layer, which is a way of making a living or another source of well-being."""

    time: float = parameter(
        about="The share of an agent's time that the layer takes",
        unit="share",
        source=CODE,
        low=0,
        high=1,
        setup_only=True,
    )
    form: str = parameter(
        INCOME,
        about="The form of utility that the layer gives, which is a key of agents.preferences",
        source="assumed",
        setup_only=True,
    )
    mean: float = _money("Without a table: the layer's mean value at a payout", 1000.0, "assumed")
    seasonality: float = parameter(
        0.5,
        about="Without a table: the layer's seasonal swing about its mean",
        unit="share",
        source="assumed",
        low=0,
        high=1,
    )
    peak: float = parameter(
        0.0,
        about="Without a table: the point in the cycle at which the layer pays most",
        unit="cycles",
        source="assumed",
        low=0,
        high=1,
    )
    volatility: float = parameter(
        0.3,
        about="Without a table: the SD of the logarithm of the layer's value from step to step",
        source="assumed",
        low=0,
        high=3,
    )
    crowding: float = parameter(
        0.0,
        about="How fast the layer's value falls when it is crowded. 0 is no fall; the Bangladesh code has 4",
        source=CODE,
        low=0,
    )
    room: float = parameter(
        0.25,
        about="The occupants that the layer takes before it is crowded, as a share of a place's expected residents",
        unit="share",
        source="assumed",
        low=0,
        high=1000,
    )


@attrs.frozen
class Access(Parameters):
    """A one-off cost, such as training or a permit, that an agent pays before it can take up certain livelihoods."""

    cost: float = _money("The cost of access, which is paid once and lasts for the rest of the run")
    layers: tuple[str, ...] = parameter(about="The layers that need this access", source=CODE, setup_only=True)
    regions: tuple[str, ...] = parameter(
        (),
        about="The regions in which this access is needed. An empty list means everywhere",
        source=CODE,
        setup_only=True,
    )


_ACCESS = {
    "training": Access(cost=100.0, layers=("layer_2", "layer_3")),
    "permit": Access(cost=75.0, layers=("layer_2", "layer_3"), regions=("C2",)),
    "licence": Access(cost=200.0, layers=("layer_3",), regions=("C2",)),
}


@attrs.frozen
class Layers(Parameters):
    kinds: Mapping[str, Layer] = parameter(
        {f"layer_{n + 1}": Layer(time=0.5, peak=n % 4 / 4) for n in range(9)},
        about="The layers, which are the ways of making a living and other sources of well-being",
        source=CODE,
    )
    table: InputTable | None = parameter(
        None,
        about="Your own values of the layers in each place",
        source="optional",
        setup_only=True,
        table_use="time series",
    )
    place_spread: float = parameter(
        0.5,
        about="Without a table: the SD of the logarithm of a layer's mean between places",
        source="assumed",
        low=0,
        high=3,
        setup_only=True,
    )
    access: Mapping[str, Access] = parameter(
        _ACCESS, about="The one-off costs of access to layers, such as training or a permit, by name", source=CODE
    )

    def problems(self, clock: Clock) -> Problems:
        if not 1 <= len(self.kinds) <= MOST_LAYERS or len({*map(fold, self.kinds)}) < len(self.kinds):
            yield (
                "kinds",
                f"needs from 1 to {MOST_LAYERS} layers (sources of livelihood), with names that differ in more than "
                "punctuation.",
            )
        if len(self.access) > _MOST_CODES:
            yield "access", f"can have at most {_MOST_CODES} codes."


@attrs.frozen
class Crossing(Parameters):
    """The costs of moving and of sending money across one kind of border, such as that between states."""

    moving: float = _money("The fixed cost of a move")
    fee: float = _money("The fixed cost of a remittance")
    rate: float = parameter(
        about="The further cost of a remittance, as a share of its amount", unit="share", source=CODE, low=0, high=1
    )


@attrs.frozen
class Corridor(Crossing):
    """The costs of moving and of sending money between two particular regions."""

    between: tuple[str, str] = parameter(
        about="The two regions between which these costs apply, in either direction", source="optional", setup_only=True
    )


_CROSSINGS = {
    "country": Crossing(moving=8000.0, fee=20.0, rate=0.09),
    "state": Crossing(moving=5000.0, fee=10.0, rate=0.02),
    PLACE: Crossing(moving=2000.0, fee=10.0, rate=0.0),
}


@attrs.frozen
class Costs(Parameters):
    crossings: Mapping[str, Crossing] = parameter(
        _CROSSINGS,
        about="The costs of moves and remittances, by the highest level of border that is crossed",
        source=CODE,
    )
    corridors: Mapping[str, Corridor] = parameter(
        {},
        about="Costs that replace the usual ones between two regions. If several apply, the last is used",
        source="optional",
    )
    per_distance: float = _money("The cost added to a move for each map unit of straight-line distance", 10.0)
    moving_multiplier: float = parameter(
        1.0, about="A factor on the whole cost of every move", source="assumed", low=0, high=1000, headline=True
    )


@attrs.frozen
class Network(Parameters):
    links: float = parameter(
        2.0, about="The mean number of links that an agent starts", unit="links", source=CODE, low=0, high=50
    )
    links_sd: float = parameter(
        2.0,
        about="The standard deviation of the number of links that an agent starts",
        unit="links",
        source=CODE,
        low=0,
        high=50,
    )
    reach: float = parameter(7.0, about="The SD of a link's length", unit="map units", source=CODE, low=1e-6, high=1e9)


@attrs.frozen
class Choice(Parameters):
    loss_aversion: float = parameter(
        2.0,
        about="The weight of a loss relative to an equal gain (P)",
        source="ODD+D II.i.b",
        low=0,
        high=10,
        headline=True,
    )
    foresees_sharing: bool = parameter(
        True,
        about="Whether an agent allows for what it would give away (O). The authors' code does not",
        source="ODD+D III.iv.a, Submodel 3",
    )
    add_chance: float = parameter(
        1.0,
        about="The chance that a random portfolio takes each further layer that fits. The Bangladesh code has 0.4",
        unit="chance",
        source="assumed: it gives the two layers of the authors' Mexico-US code",
        low=0,
        high=1,
    )


@attrs.frozen
class Drought(Parameters):
    multiplier: float = parameter(
        1.0,
        about="A factor on the layers' values in the regions of the drought",
        source="assumed",
        low=0,
        high=10,
        headline=True,
    )
    regions: tuple[str, ...] = parameter(
        ("C1-S1",), about="The regions that the drought strikes", source="assumed", setup_only=True
    )
    layers: tuple[str, ...] = parameter(
        (), about="The layers that the drought strikes. An empty list means every layer", source="assumed"
    )

    def problems(self, clock: Clock) -> Problems:
        if not self.regions:
            yield "regions", "needs at least one region."


@attrs.frozen
class MidasParameters(Parameters):
    """All of the model's parameters, in groups. `ecs-village describe midas/baseline` lists them."""

    time: Timing = parameter(Timing(), about="Cycles and spin-up", source=CODE, setup_only=True)
    places: Places = parameter(Places(), about="The map", source=CODE, setup_only=True)
    agents: AgentParameters = parameter(
        AgentParameters(),
        about="The agents' traits, from Table 1 of the model description",
        source=CODE,
        setup_only=True,
    )
    network: Network = parameter(Network(), about="Who knows whom", source=CODE, setup_only=True)
    layers: Layers = attrs.Factory(Layers)
    costs: Costs = attrs.Factory(Costs)
    choice: Choice = attrs.Factory(Choice)
    drought: Drought = attrs.Factory(Drought)

    def tables(self) -> Tables:
        """Return the contents of the user's two tables: the places, and what each source of livelihood pays in them.

        A table that is not given is empty.
        """
        places, layers = self.places, self.layers
        return read_tables(places.table, places.levels, layers.table, tuple(layers.kinds), self.time.cycle)

    def problems(self, clock: Clock) -> Problems:
        if any(self.places.problems(clock)) or any(self.layers.problems(clock)):
            return  # Those problems are reported next, and the tables cannot be read until they are put right.
        yield from self._unknown_names()
        if self.layers.table and not self.places.table:
            yield "layers.table", "names places, so it needs places.table to say where they are."
        tables = self.tables()
        places = len(tables.places) or prod(max(round(mean), 1) for mean, _ in self.places.divisions)
        if cause := too_big(self.agents.count, places, len(self.layers.kinds)):
            yield "agents.count" if too_big(1, places, 1) is None else "places.divisions", cause
        for name in tables.listed:
            layer, usual = self.layers.kinds[name], Layers().kinds.get(name, Layer(time=0))
            for field in ("mean", "seasonality", "peak", "volatility"):
                if getattr(layer, field) != getattr(usual, field):
                    yield (
                        f"layers.kinds.{name}.{field}",
                        "does nothing for a layer that layers.table lists, since the table gives that layer's "
                        "values. Leave it out.",
                    )
        if tables.atlas:
            yield from self.unknown_regions(tables.atlas)

    def notes(self, clock: Clock) -> Iterator[str]:
        tables = self.tables()
        yield from tables.notes
        every = self.time.payout_every
        if tables.values and tables.values.value[tables.values.season % every != 0].any():
            yield (
                f'"layers.table" has values that are never paid: only seasons that are a multiple of {every} pay out. '
                "Move the values to those seasons, or change time.payout_every."
            )
        for name, code in self.layers.access.items():
            lost = tables.atlas and any(region_problem(tables.atlas, region) for region in code.regions)
            if lost or not self.layers.kinds.keys() & code.layers:
                yield (
                    f'"layers.access.{name}" names a region or layers that do not exist, so nobody pays it. '
                    "Correct its `regions` and `layers`, or set it to null to remove it."
                )

    def unknown_regions(self, atlas: Atlas) -> Problems:
        """Check the names of regions in parameters such as `drought.regions`, and yield an error for each wrong name.

        An error is a pair of the parameter's key and a message. A name is wrong if it is not on the map, or could mean
        more than one area. Parameters that are at their defaults are not checked, since the defaults name regions of
        the synthetic map.
        """
        named: dict[str, tuple[str, ...]] = {
            f"costs.corridors.{name}.between": corridor.between for name, corridor in self.costs.corridors.items()
        }
        for name, code in self.layers.access.items():
            if code != _ACCESS.get(name):
                named[f"layers.access.{name}.regions"] = code.regions
        if self.drought != Drought():
            named["drought.regions"] = self.drought.regions
        for key, regions in named.items():
            yield from ((key, cause) for region in regions if (cause := region_problem(atlas, region)))

    def _unknown_names(self) -> Problems:
        """Yield a parameter's key and an error message for each name that is used but not defined.

        The name may be that of a layer (source of livelihood), a form of utility, or an administrative level such as
        "state".
        """
        kinds, levels = self.layers.kinds, (*self.places.levels, PLACE)
        named = {f"layers.access.{n}.layers": c.layers for n, c in self.layers.access.items() if c != _ACCESS.get(n)}
        for key, layers in (named | {"drought.layers": self.drought.layers}).items():
            for name in layers:
                if name not in kinds:
                    yield key, f'has "{name}", which is not in layers.kinds. {suggest(name, kinds)}'
        for name, layer in kinds.items():
            if layer.form not in self.agents.preferences:
                yield f"layers.kinds.{name}.form", f'is "{layer.form}", so it needs agents.preferences.{layer.form}.'
        for level in levels:
            if level not in self.costs.crossings:
                yield "costs.crossings", f'needs an entry "{level}", with its moving, fee and rate.'
        for level, crossing in self.costs.crossings.items():
            if level not in levels and crossing != _CROSSINGS.get(level):
                yield f"costs.crossings.{level}", f'is not "place" or one of places.levels. {suggest(level, levels)}'
