"""Eating, cooking and carrying stocks forward (section 3.1.8 of the paper)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats, FoodSupply
from ecs_village.components.livelihoods import Drivers, Month, Season, Stocks
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.drivers import kcal_for_money
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import GRAIN
from ecs_village.systems.malawi.roster import Households, Needs, households


class MealSystem(System):
    """Households eat, use their water and firewood, and store or sell the food that is left over.

    A household eats the calories that it has access to, up to `food.appetite` times its need. Its meals, and its gifts
    to neighbours, come from the food that it has borrowed and from its own food. It buys grain for the rest.

    Left-over food of the kinds that keep is stored, up to `food.storage_months` of need, and loses the share
    `food.storage_loss` a month. Of the food that is not stored, the share `food.surplus_sold` is sold, for
    `market.farm_gate` times the market price, and the rest is lost. The limit on eating and the sale of left-overs are
    our own rules.

    Water and firewood are used from the household's stocks, and the share of each need that is met is
    `min(stock / need, 1)`. The month's supplies are then passed on for the food security scores.

    This is part of section 3.1.8 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Month: (Drivers, FoodSupply, Season, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes = households(sim)
        month, stocks = homes.month, homes.stocks
        clear_away(sim, homes, eat(sim, homes))
        month.wood_met, stocks.wood_m3 = use(stocks.wood_m3, month.wood_need)
        month.water_met, stocks.water_litres = use(stocks.water_litres, month.water_need)
        report_supply(sim, homes)


def eat(sim: Simulation[MalawiParameters], homes: Households) -> Floats:
    """Feed each household, and return the kcal of its own food that are left, by household and food.

    A household's meals, and its gifts to neighbours, come from the food that it has borrowed and from its own food. It
    buys grain for the rest.
    """
    month, stocks = homes.month, homes.stocks
    food = month.kept + stocks.food_kcal
    own = food.sum(axis=1)
    month.eaten = np.minimum(month.accessible, sim.parameters.food.appetite * month.need)
    to_find = month.eaten + month.given - month.borrowed
    used, own_eaten = np.minimum(own, to_find), np.minimum(own, month.eaten)
    month.bought = to_find - used
    cost = np.minimum(month.bought / kcal_for_money(sim), stocks.cash)
    month.food_spending += cost
    stocks.cash -= cost
    month.diet = food * ratio(own_eaten, own)[:, None]
    month.diet[:, sim.parameters.market.places[GRAIN]] += month.eaten - own_eaten
    left: Floats = food * (1 - ratio(used, own))[:, None]
    return left


def clear_away(sim: Simulation[MalawiParameters], homes: Households, left: Floats) -> None:
    """Store as much of each household's left-over food as it can keep, and sell or lose the rest."""
    month, stocks, market, food = homes.month, homes.stocks, sim.parameters.market, sim.parameters.food
    keeping = left * market.keeps
    stored = keeping * np.minimum(ratio(food.storage_months * month.need, keeping.sum(axis=1)), 1)[:, None]
    rest = left - stored
    takings = food.surplus_sold * market.farm_gate * (rest @ ratio(sim.single(Drivers).prices, market.kcal))
    month.sold += food.surplus_sold * rest.sum(axis=1)
    month.lost += (1 - food.surplus_sold) * rest.sum(axis=1) + food.storage_loss * stored.sum(axis=1)
    month.produce_sales += takings
    stocks.cash += takings
    stocks.food_kcal = stored * (1 - food.storage_loss)


def use(stock: Floats, need: Floats) -> tuple[Floats, Floats]:
    """Return the share of each household's need that its stock meets, and the stock that is then left."""
    used = np.minimum(stock, need)
    return ratio(used, need, 1), stock - used


def report_supply(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Copy the month's needs and supplies into `FoodSupply`, from which `FoodSecuritySystem` works out its scores."""
    supply, month = sim.single(FoodSupply), homes.month
    supply.entity = month.entity
    supply.need_kcal, supply.available_kcal, supply.accessible_kcal = month.need, month.available, month.accessible
    supply.water, supply.fuel, supply.health = month.water_met, month.wood_met, month.health
    supply.production = month.harvest_value
    supply.has_inputs, supply.has_schemes = homes.season.has_inputs, homes.season.has_schemes
    supply.grain_price = float(sim.single(Drivers).prices[sim.parameters.market.places[GRAIN]])
