"""The month's rainfall and prices (sections 3.3.1 and 3.3.3 of the paper), and each household's luck for the season."""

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
    """Sets each month's rainfall and prices, and starts a new farming year (a season), by default each June.

    A season is the twelve months from `farming.first_month`. Its rainfall and prices come from `rainfall.table` and
    `market.prices`, or else are our own independent lognormal draws. Rainfall has the mean `rainfall.mean_mm` and the
    coefficient of variation `rainfall.cv`. A food's price has the coefficient of variation `market.price_cv` and the
    mean `price * (1 + market.price_trend)^years`, with its `price` in `market.foods`. The rainfall and each price are
    then scaled by their `multiplier`.

    `rainfall.calendar` gives each month's share of the season's rain. A drought that lasts only some months lowers only
    the rain of those months.

    Also by our own rules, each household draws for the season whether it has farm inputs, such as fertiliser, and
    whether it has a place on a public work scheme. The chances are the `input_access` and `scheme_access` of its type
    (farmer, labourer or non-farm). Coverage varies from year to year, so each chance is multiplied by a random factor
    that the whole village shares. That factor's coefficient of variation is `coping.coverage_cv`. The household also
    draws its luck in finding ganyu (casual work on others' farms), and its luck in finding non-farm work. Each is a
    uniform factor from `1 - work.luck` to `1 + work.luck`.

    The seasons are from section 1.3 of Dobbie et al. (2018).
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
    """Start a month: clear last month's values, and note each household's livelihood type, cash and stored food."""
    month, stocks = homes.month, homes.stocks
    month.clear()
    month.whole, month.kind = True, homes.kind.astype(float)
    month.opening_cash, month.opening_store = stocks.cash.copy(), stocks.food_kcal.sum(axis=1)


def open_season(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Start a farming year: clear last year's totals, and make each household's random draws for the new year.

    The draws decide whether it has farm inputs such as fertiliser, whether it has a place on a public work scheme, and
    its luck in finding paid work.
    """
    parameters = sim.parameters
    season, keys, types = homes.season, homes.crowd.key, parameters.types.arrays
    season.clear()
    inputs, schemes = lognormal(sim.rng("malawi.coverage").random(2), 1, parameters.coping.coverage_cv)
    season.has_inputs[:] = sim.draws("malawi.inputs", keys) < reach(types["input_access"], inputs)[homes.kind]
    season.has_schemes[:] = sim.draws("malawi.schemes", keys) < reach(types["scheme_access"], schemes)[homes.kind]
    season.ganyu_luck += parameters.work.luck * (2 * sim.draws("malawi.ganyu", keys) - 1)
    season.non_farm_luck += parameters.work.luck * (2 * sim.draws("malawi.non_farm", keys) - 1)


def reach(chance: Floats, factor: float) -> Floats:
    """Return households' `chance` of getting farm inputs or a place on a work scheme, times this year's `factor`.

    A chance of 1 is left at 1, so that access for everyone does not vary from year to year.
    """
    return np.where(chance < 1, chance * factor, 1)


def rainfall(sim: Simulation[MalawiParameters], year: int) -> float:
    """Return the rainfall, in mm, of the farming year that begins in `year`, under the current parameters.

    The value comes from `rainfall.table` or is drawn, and is scaled by `rainfall.multiplier`. The current parameters
    are applied to the whole year. If they changed during the year, `season_rainfall` allows for the change.
    """
    rain = sim.parameters.rainfall
    if rain.table is not None and (given := read_rainfall(rain.table).values.get(("rainfall_mm", year))) is not None:
        return rain.multiplier * given
    return rain.multiplier * float(
        lognormal(_season_draws(sim, "rainfall", year), rain.mean_mm, rain.mean_mm * rain.cv)[0]
    )


def season_rainfall(parameters: MalawiParameters, by_month: Floats) -> float:
    """Return the farming year's total rainfall, allowing for parameters that changed part of the way through the year.

    For example, a year of 1,000 mm becomes 800 mm if a drought halves the rain once 60% of it has fallen.

    `by_month` has a value for each month so far, which is the whole year's rainfall under that month's parameters. The
    latest value is repeated for the months to come. The result is the mean of all twelve values, weighted by each
    month's share of the rain in `rainfall.calendar`. If there is no calendar, the result is the latest value.
    """
    now = float(by_month[-1])
    if parameters.rainfall.calendar is None:
        return now
    shares = np.roll(parameters.rainfall.calendar, 1 - parameters.farming.first_month)[: len(by_month)]
    return max(now + float(shares @ (by_month - now)), 0.0)


def prices(sim: Simulation[MalawiParameters], year: int) -> Floats:
    """Return each food's price in the farming year that begins in `year`, from the user's table or else drawn."""
    market = sim.parameters.market
    trend = market.trend(year - sim.clock.date_of(1).year)
    factors = lognormal(_season_draws(sim, "price", year, *market.foods), trend, trend * market.price_cv)
    return market.given_prices(year, market.usual_prices * factors)


def kcal_for_money(sim: Simulation[MalawiParameters]) -> float:
    """Return the kcal that a household gets for one unit of money spent on grain, after `market.efficiency`."""
    market = sim.parameters.market
    return float(market.efficiency * market.foods[GRAIN].kcal / sim.single(Drivers).prices[market.places[GRAIN]])


def _season_draws(sim: Simulation[MalawiParameters], purpose: str, year: int, *names: str) -> Floats:
    """Return the random numbers, from 0 to 1, behind one farming year's rainfall or prices.

    `purpose` says which is wanted. The array has a number for each of `names`, such as the foods, or one number if
    there are no names.

    The same arguments always give the same numbers within a run. Rainfall and prices are worked out again from these
    numbers each month, so a change to their mean in the middle of a year takes effect at once.
    """
    ((village, _),) = sim.query(Drivers)
    return np.array([sim.luck(f"malawi.{purpose}.{year}.{name}", village) for name in names or ("",)])
