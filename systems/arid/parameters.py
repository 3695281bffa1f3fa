"""The arid model's parameters. "The port" is the NetLogo 6.3 port of the original's code."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Any

import attrs

from ecs_village import Clock, Parameters, Unit, parameter, suggest
from ecs_village.files import InputTable
from ecs_village.systems.arid.tables import MOST_PDSI, MOST_SOIL, read_capacities, read_pdsi

MOST_HOUSEHOLDS = 200_000
_MOST_RADIUS = 15
_TABLE_2, _PORT, _CIBOLA = "Janssen (2010), Table 2", "the NetLogo port", "fitted to the Cibola series"
_RAIN_NOISE = 'Janssen (2010), section 6.3.1.1, which has "10% (= 0.15)"; relative, as in the port'
_YEARS = f"{_TABLE_2}: y_s is 5, and in the port that counts this year's harvest"
_HARVEST_NOISE = "assumed: section 4 gives no size, and the port uses the rain's"


def _section(number: str) -> str:
    return f"Janssen (2010), section {number}"


def _port_and(number: str, other: str) -> str:
    """Return the source to cite for a default on which the model's NetLogo code and its written description disagree.

    The default follows the code. The citation also says that section `number` of the description gives `other`.
    """
    return f"{_PORT}; section {number} has {other}"


def _number(default: Any, about: str, unit: str, low: float, high: float, source: str, **others: Any) -> Any:
    """Declare a numeric parameter with a unit and a range."""
    return parameter(default, about=about, unit=unit, low=low, high=high, source=source, **others)


class Pdsi(StrEnum):
    SYNTHETIC = "synthetic"


class Strategy(StrEnum):
    INDEPENDENT = "independent"
    POOLING = "pooling"
    RESTRICTED = "restricted"


class Donors(StrEnum):
    NEAREST = "nearest"
    ONE_AT_RANDOM = "one_at_random"


class Giving(StrEnum):
    SURPLUS = "surplus"
    WHOLE_STOCK = "whole_stock"


class Bar(StrEnum):
    """The choices for `migration.bar`, which sets the harvest at home that another cell must beat.

    It is either this year's harvest or a forecast of next year's.
    """

    THIS_YEAR = "this_year"
    FORECAST = "forecast"


class Destination(StrEnum):
    BEST = "best"
    PROPORTIONAL = "proportional"


@attrs.frozen
class Grid(Parameters):
    side: int = _number(20, "The side of the torus, N", "cells", 1, 100, _section("2"), setup_only=True)


@attrs.frozen
class Synthetic(Parameters):
    """The parameters of the synthetic series of the Palmer Drought Severity Index (PDSI)."""

    years: int = _number(
        600,
        "The length of the synthetic series of independent normal values, which then repeats",
        "years",
        1,
        200_000,
        _section("6.1"),
    )
    mean: float = _number(-0.169, "The mean of the synthetic drought index", "PDSI", -MOST_PDSI, MOST_PDSI, _CIBOLA)
    sd: float = _number(2.184, "The standard deviation of the synthetic drought index", "PDSI", 0, MOST_PDSI, _CIBOLA)


@attrs.frozen
class Weather(Parameters):
    pdsi: InputTable | Pdsi | float = parameter(
        Pdsi.SYNTHETIC,
        about="The Palmer Drought Severity Index: a table of `year` and `pdsi`, synthetic, or a constant",
        source="assumed: the paper uses the Cibola series",
        low=-MOST_PDSI,
        high=MOST_PDSI,
        headline=True,
    )
    synthetic: Synthetic = parameter(Synthetic(), about="The synthetic series", source=_CIBOLA, setup_only=True)
    shift: float = _number(
        0.0, "An amount added to each year's drought index, as for a dated drought", "PDSI", -20, 20, "assumed"
    )
    barren_pdsi: float = _number(-8.0, "The drought index at which nothing grows", "PDSI", -20, -1, _section("6.3.1.1"))
    wettest: float = _number(1.5, "The limit of a wet year's harvest", "normal years", 1.01, 10, _section("6.3.1.1"))
    noise: float = _number(0.1, "The SD of a cell's rain, relative to the year's", "share", 0, 1, _RAIN_NOISE)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if isinstance(self.pdsi, InputTable):
            read_pdsi(self.pdsi)
        return iter(())

    def notes(self, clock: Clock) -> Iterator[str]:
        if self.pdsi is not Pdsi.SYNTHETIC and self.synthetic != Synthetic():
            yield (
                '"climate.synthetic" does nothing while climate.pdsi is not synthetic. '
                "Set climate.pdsi to synthetic, or remove the settings under climate.synthetic."
            )
        if isinstance(self.pdsi, InputTable):
            series = read_pdsi(self.pdsi)
            yield from series.notes
            years = len(series.values)
            again = f", and the series repeats every {years:,} years" if years < clock.steps else ""
            if again or series.first_year != clock.start:
                yield (
                    f"{self.pdsi.name}: the table's year {series.first_year} is used for the run's year "
                    f"{clock.start}{again}."
                )


@attrs.frozen
class Regime(Parameters):
    degradation: float = _number(attrs.NOTHING, "The degradation factor, gamma", "exponent", 0, 10, _section("6.3.1.3"))
    regeneration: float = _number(attrs.NOTHING, "The regeneration rate, g_r", "a year", 0, 1, _section("6.3.1.3"))


_REGIMES = {
    "reversible": Regime(degradation=0.0, regeneration=0.05),
    "hysteresis": Regime(degradation=1.0, regeneration=0.0844),
    "irreversible": Regime(degradation=2.0, regeneration=0.1188),
}


@attrs.frozen
class Soil(Parameters):
    regime: str = parameter(
        "hysteresis",
        about="How soil recovers: reversible, hysteresis, irreversible or another key of `regimes`",
        source=_TABLE_2,
        headline=True,
    )
    regimes: Mapping[str, Regime] = parameter(_REGIMES, about="How soil regrows", source=_section("6.3.1.3"))
    depletion: float = _number(0.5, "The soil that each household uses up, eta", "soil a year", 0, 100, _TABLE_2)
    capacity: float = _number(100.0, "The carrying capacity, C", "soil", 1, MOST_SOIL, _PORT, setup_only=True)
    capacity_spread: float = _number(
        0.0,
        "The share by which a cell's capacity can differ from `capacity`. It is drawn uniformly",
        "share",
        0,
        1,
        "assumed",
        setup_only=True,
    )
    capacities: InputTable | None = parameter(
        None,
        about="Your table of cells with their own capacities, with the columns `x`, `y` and `capacity`",
        source="optional",
        setup_only=True,
    )
    floor: float = _number(0.0001, "The least soil that a cell can have", "soil", 0, 1, _PORT)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.regime not in self.regimes:
            yield "regime", f'cannot be "{self.regime}". {suggest(self.regime, self.regimes)}'

    def notes(self, clock: Clock) -> Iterator[str]:
        for name, regime in self.regimes.items():
            if name != self.regime and regime != _REGIMES.get(name):
                yield (
                    f'"soil.regimes.{name}" does nothing while soil.regime is {self.regime}. '
                    f"To use it, set soil.regime to {name}."
                )


@attrs.frozen
class Farming(Parameters):
    elasticity: float = _number(
        0.2,
        "The elasticity of a household's production to the number of households in its cell, alpha",
        "exponent",
        0,
        1,
        _TABLE_2,
    )
    learning: float = _number(1.0, "The learning factor, l_f", "years", 0, 100, _TABLE_2)
    noise: float = _number(
        0.1, "The SD of a household's harvest, relative to its cell's", "share", 0, 1, _HARVEST_NOISE
    )


@attrs.frozen
class Storage(Parameters):
    years: int = _number(
        4, "The number of earlier harvests that can still be eaten", "years", 0, 50, _YEARS, setup_only=True
    )
    loss: float = _number(
        0.25, "The share of stored food that spoils each year, l_s", "share", 0, 1, _TABLE_2, headline=True
    )
    buffer: float = _number(50.0, "The food that a household keeps back from others, b", "food", 0, 10_000, _TABLE_2)
    opening: float = _number(
        50.0,
        "The food that a household starts with from each earlier harvest",
        "food",
        0,
        10_000,
        _section("5"),
        setup_only=True,
    )


@attrs.frozen
class Sharing(Parameters):
    strategy: Strategy = parameter(
        Strategy.INDEPENDENT,
        about="How a settlement shares its food",
        source="assumed: section 6.3.2.2 names no default",
        headline=True,
    )


@attrs.frozen
class Exchange(Parameters):
    debt_limit: float = _number(
        100.0, "The mean debt beyond which a settlement gets nothing, d_max", "food", 0, 1e9, _TABLE_2, headline=True
    )
    transport_loss: float = _number(
        0.0, "Food lost for each cell of distance", "share", 0, 1, _port_and("6.3.2.3", "0.02")
    )
    radius: float = _number(
        5.0, "How far the `nearest` donors can be", "cells", 0, _MOST_RADIUS, "assumed: as Table 2's r_max"
    )
    donors: Donors = parameter(
        Donors.ONE_AT_RANDOM,
        about="Whom a settlement asks for food: one settlement anywhere, or each in turn from the nearest",
        source=_port_and("6.3.2.3", "several neighbours, in no stated order"),
    )
    giving: Giving = parameter(
        Giving.WHOLE_STOCK,
        about="What donors give from. With `whole_stock` they lose the same share of their buffers, which nobody gets",
        source=_port_and("6.3.2.1", "`surplus`"),
    )
    always_credit: bool = parameter(
        False, about="Whether a donor that ends a shortage is credited", source=_port_and("6.3.2.3", "it credited")
    )

    def notes(self, clock: Clock) -> Iterator[str]:
        if self.donors is not Donors.NEAREST and self.radius != Exchange().radius:
            yield (
                f'"exchange.radius" does nothing while exchange.donors is {self.donors}. '
                "To use it, set exchange.donors to nearest."
            )


@attrs.frozen
class Migration(Parameters):
    threshold: float = _number(
        1.5,
        "How many times better another cell must be for a household to move, T_min",
        "ratio",
        1,
        100,
        _TABLE_2,
        headline=True,
    )
    radius: float = _number(
        5.0, "How far a household looks for a better cell, r_max", "cells", 0, _MOST_RADIUS, _TABLE_2
    )
    low_stock: float = _number(
        0.5, "The share of its buffer below which a household looks for a better cell, b_m", "share", 0, 1, _TABLE_2
    )
    bar: Bar = parameter(
        Bar.FORECAST,
        about="The production at home that another cell must beat: this year's, or next year's forecast",
        source=_port_and("6.3.2.4", "this year's"),
    )
    labour_counts: bool = parameter(
        False,
        about="Whether the gain from working with others counts when another cell is compared with home",
        source=_port_and("6.3.2.4", "it counted"),
    )
    destination: Destination = parameter(
        Destination.PROPORTIONAL,
        about="Whether a mover draws a cell in proportion to its forecast yield, or always takes the best",
        source=f"{_PORT}; section 6.3.2.4 can be read either way",
    )
    first_tenure: int = _number(2, "A mover's tenure at its first harvest", "years", 1, 100, _port_and("6.3.1.4", "1"))


@attrs.frozen
class Population(Parameters):
    households: int = _number(
        674, "The number of households at the start", "households", 1, MOST_HOUSEHOLDS, _PORT, setup_only=True
    )
    need: float = _number(85.0, "What a household eats if it can, h_min", "food a year", 0, 10_000, _TABLE_2)
    death_rate: float = _number(
        0.02, "The death rate of households that eat the amount `plenty`, r_d", "a year", 0, 0.2, _TABLE_2
    )
    birth_rate: float = _number(
        0.03, "The birth rate of households that eat the amount `plenty`, r_b", "a year", 0, 0.2, _TABLE_2
    )
    plenty: float = _number(
        100.0, "The food eaten at which `death_rate` and `birth_rate` hold", "food a year", 1, 10_000, _section("6.3.3")
    )
    births_among_survivors: bool = parameter(
        True,
        about="Whether the birth rate applies only to the households that survive the year",
        source=_port_and("6.3.3", "a growth rate that needs it to be of all"),
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.need > 2 * self.plenty:
            yield "need", "cannot be over twice population.plenty, or the death rate would be negative."


@attrs.frozen
class Records(Parameters):
    burn_in: int = _number(
        0, "The number of years at the start that the summary's means leave out", "years", 0, 200_000, "assumed"
    )
    maps: int = _number(
        100,
        "The most years, after the start, for which the tables `cells` and `settlers` are recorded",
        "years",
        0,
        200_000,
        "assumed",
    )


@attrs.frozen
class AridParameters(Parameters):
    """All of the model's parameters, in groups. `ecs-village describe arid/baseline` lists them."""

    landscape: Grid = attrs.Factory(Grid)
    climate: Weather = attrs.Factory(Weather)
    soil: Soil = attrs.Factory(Soil)
    farming: Farming = attrs.Factory(Farming)
    storage: Storage = attrs.Factory(Storage)
    sharing: Sharing = attrs.Factory(Sharing)
    exchange: Exchange = attrs.Factory(Exchange)
    migration: Migration = attrs.Factory(Migration)
    population: Population = attrs.Factory(Population)
    output: Records = parameter(Records(), about="What is reported", source="assumed", setup_only=True)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if clock.unit is not Unit.YEAR:
            yield "landscape", "is part of a model that steps by the year: set `model.step` to year."
        if self.soil.capacities is not None:
            read_capacities(self.soil.capacities, self.landscape.side)

    def notes(self, clock: Clock) -> Iterator[str]:
        if self.soil.capacities is not None:
            yield from read_capacities(self.soil.capacities, self.landscape.side).notes
        if 0 < clock.steps <= self.output.burn_in:
            yield '"output.burn_in" covers the whole run, so the summary has no means. Lower it, or run for longer.'
