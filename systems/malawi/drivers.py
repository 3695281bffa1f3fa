"""The month's rainfall and prices (3.3.1, 3.3.3), and each household's luck for the season."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Drivers, Month, Season, Stocks
from ecs_village.systems.malawi.arithmetic import lognormal
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import GRAIN
from ecs_village.systems.malawi.roster import Households, Needs, households, months_into_season
from ecs_village.systems.malawi.series import read_rainfall


class SeasonSystem(System):
    """Starts each month with its rainfall and prices, and starts a new agricultural season each June (1.3).

    A season is the twelve months from `farming.first_month`. Its rainfall and prices come from `rainfall.table` and
    `market.prices`, or else are our own independent lognormal draws. Rainfall has the mean `rainfall.mean_mm` and the
    coefficient of variation `rainfall.cv`. A food's price varies by `market.price_cv` about
    `price * (1 + market.price_trend)^years`, with its `price` in `market.foods`. The rainfall and each price are then
    scaled by their `multiplier`. A change to the rainfall in some months alters only those months' share of the
    season's rain, which is in `rainfall.calendar`.

    Also by our own rules, each household draws for the season whether it has farm inputs and a place on a public work
    scheme. The chances are its type's `input_access` and `scheme_access`, each scaled by a draw for the whole village
    that varies by `coping.coverage_cv`. Its luck in finding ganyu, which is casual work on others' farms, and its luck
    in finding non-farm work are each uniform within `work.luck` of one.
    """

    every = "month"
    needs: ClassVar[Needs] = {Drivers: (Month, Season, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes, drivers = households(sim), sim.single(Drivers)
        if months_into_season(sim) == 0:
            drivers.year = sim.clock.year
            open_season(sim, homes)
        drivers.rain_by_month = np.append(drivers.rain_by_month[: months_into_season(sim)], rainfall(sim, drivers.year))
        drivers.rainfall_mm = season_rainfall(sim.parameters, drivers.rain_by_month)
        drivers.prices = prices(sim, drivers.year)
        open_month(homes)


def open_month(homes: Households) -> None:
    """Clear last month's values, and note each household's type, cash and stored food at the start of this month."""
    month, stocks = homes.month, homes.stocks
    month.clear()
    month.whole, month.kind = True, homes.kind.astype(float)
    month.opening_cash, month.opening_store = stocks.cash.copy(), stocks.food_kcal.sum(axis=1)


def open_season(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Clear last season's totals, and draw each household's access to inputs and work schemes and its luck in work."""
    parameters = sim.parameters
    season, keys, types = homes.season, homes.crowd.key, parameters.types.arrays
    season.clear()
    inputs, schemes = lognormal(sim.rng("malawi.coverage").random(2), 1, parameters.coping.coverage_cv)
    season.has_inputs[:] = sim.draws("malawi.inputs", keys) < reach(types["input_access"], inputs)[homes.kind]
    season.has_schemes[:] = sim.draws("malawi.schemes", keys) < reach(types["scheme_access"], schemes)[homes.kind]
    season.ganyu_luck += parameters.work.luck * (2 * sim.draws("malawi.ganyu", keys) - 1)
    season.non_farm_luck += parameters.work.luck * (2 * sim.draws("malawi.non_farm", keys) - 1)


def reach(chance: Floats, factor: float) -> Floats:
    """Return a chance of access to inputs or schemes, scaled by the year's `factor`. A chance of 1 stays 1."""
    return np.where(chance < 1, chance * factor, 1)


def rainfall(sim: Simulation[MalawiParameters], year: int) -> float:
    """Return the rain that a season would have if the parameters now in force held throughout it."""
    rain = sim.parameters.rainfall
    if rain.table is not None and (given := read_rainfall(rain.table).values.get(("rainfall_mm", year))) is not None:
        return rain.multiplier * given
    return rain.multiplier * float(
        lognormal(_season_draws(sim, "rainfall", year), rain.mean_mm, rain.mean_mm * rain.cv)[0]
    )


def season_rainfall(parameters: MalawiParameters, by_month: Floats) -> float:
    """Return a season's rainfall, as the mean of its months' weather weighted by `rainfall.calendar`.

    `by_month` runs from the start of the season to this month. The months to come are taken to be like this one.
    """
    now = float(by_month[-1])
    if parameters.rainfall.calendar is None:
        return now
    shares = np.roll(parameters.rainfall.calendar, 1 - parameters.farming.first_month)[: len(by_month)]
    return max(now + float(shares @ (by_month - now)), 0.0)


def prices(sim: Simulation[MalawiParameters], year: int) -> Floats:
    """Return each food's price in the season that begins in `year`, from the user's table or else drawn."""
    market = sim.parameters.market
    trend = market.trend(year - sim.clock.date_of(1).year)
    factors = lognormal(_season_draws(sim, "price", year, *market.foods), trend, trend * market.price_cv)
    return market.given_prices(year, market.usual_prices * factors)


def kcal_for_money(sim: Simulation[MalawiParameters]) -> float:
    """Return the calories of grain that a unit of money brings home."""
    market = sim.parameters.market
    return float(market.efficiency * market.foods[GRAIN].kcal / sim.single(Drivers).prices[market.places[GRAIN]])


def _season_draws(sim: Simulation[MalawiParameters], purpose: str, year: int, *names: str) -> Floats:
    """Return a uniform draw for each name, or one if no name is given, which stays the same for a whole season.

    The draws are kept, and not the values made from them, so that a dated change of a mean takes effect at once.
    """
    ((village, _),) = sim.query(Drivers)
    return np.array([sim.luck(f"malawi.{purpose}.{year}.{name}", village) for name in names or ("",)])
