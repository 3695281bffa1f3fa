"""The agents of the Mesa peer. Their rules are written from the paper, and share no code with the bundled model."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from math import ceil
from typing import TYPE_CHECKING

import mesa

from ecs_village.components import Stage
from ecs_village.randomness import derive, generator, uniform

if TYPE_CHECKING:
    from mesa_peer import Village

YEAR = 365
ROUNDING = 0.005
"""A forecast that is overdrawn by less than this is overdrawn only by floating-point error."""


@dataclass(frozen=True, slots=True)
class Day:
    year: int
    of_year: int
    month_start: bool
    month_end: bool
    sunday: bool
    festival: bool
    working: bool


class Forecast:
    """What a controller expects on each of the days ahead, starting tomorrow."""

    def __init__(self, days: list[Day]) -> None:
        self.days = days
        self.flows = [0.0] * len(days)
        self.every_day = 0.0

    def expect(self, days_ahead: int, amount: float) -> None:
        if 0 < days_ahead <= len(self.flows):
            self.flows[days_ahead - 1] += amount

    def balances(self, cash: float) -> list[float]:
        return [cash := cash + flow + self.every_day for flow in self.flows]


class Agent(mesa.Agent):  # type: ignore[misc]
    model: Village


class FinanceController(Agent):
    """The finances of a household or of an independent son (S11)."""

    def __init__(self, model: Village, account: int, cash: float, debt: float, meat_portions: int, is_son: bool):
        super().__init__(model)
        self.account = account
        self.cash = cash
        self.debt = debt
        self.meat_portions = meat_portions
        self.interest = model.daily_interest if model.finance.villagers_pay_interest or not is_son else 0.0
        self.dependants: list[Villager] = []
        self.household: Household | None = None

    def step(self) -> None:
        if self.cash < 0:
            self.cover_shortfall()
        self.debt += self.debt * self.interest
        if self.model.today.month_start:
            self.plan()

    def cover_shortfall(self) -> None:
        for son in self.household.independent_sons if self.household else ():
            if son.cash >= -self.cash:
                son.cash += self.cash
                break
        else:
            self.debt -= self.cash
        self.cash = 0.0

    def plan(self) -> None:
        forecast = Forecast(self.model.days_ahead())
        for villager in self.dependants:
            villager.foresee(forecast)
        if self.household:
            self.household.foresee(forecast)
        balances = forecast.balances(self.cash)
        repayment = max(min(self.debt, self.cash, min(balances)), 0.0)
        self.cash -= repayment
        self.debt -= repayment
        self.meat_portions = 0 if self.debt > 0 else self.affordable_meat(forecast.days, balances, repayment)

    def affordable_meat(self, days: list[Day], balances: list[float], repayment: float) -> int:
        portion = sum(villager.meat_portion() for villager in self.dependants if villager.resident)
        sundays = list(accumulate(day.sunday for day in days))
        for portions in range(self.model.food.most_meat_portions, 0, -1):
            weekly = portions * portion
            if all(cash - repayment - weekly * n >= -ROUNDING for cash, n in zip(balances, sundays, strict=True)):
                return portions
        return 0


class Villager(Agent):
    """Income and personal expenses (P1, S2)."""

    def __init__(
        self,
        model: Village,
        household: Household,
        controller: FinanceController,
        key: int,
        age: int,
        sex: str,
        career: Stage,
    ):
        super().__init__(model)
        self.controller = controller
        self.age = age
        self.needs = model.needs_by_age[sex]
        self.resident = career not in (Stage.ABROAD, Stage.MIGRATED)
        self.labourer = career is Stage.LABOURING
        self.commuter = career in (Stage.SCHOOL, Stage.COLLEGE) or career.startswith("salaried")
        self.salary = model.income.salaries.get(career, 0.0)
        self.pension = model.income.pension if career is Stage.PENSION else 0.0
        self.fees = {Stage.SCHOOL: model.expenses.school, Stage.COLLEGE: model.expenses.college}.get(career, 0.0)
        if self.labourer:
            self.luck = generator(model.seed, "nepal.work", key, None).random(len(model.calendar)).tolist()
        household.members.append(self)
        controller.dependants.append(self)

    def step(self) -> None:
        model, today = self.model, self.model.today
        self.age += 1
        hired = self.labourer and not today.festival and self.luck[model.steps] < model.income.labour_probability
        self.controller.cash += self.budget(today, self.age, hired)
        if hired:
            self.controller.cash += model.income.labour_wage
        if today.sunday and self.resident:
            self.controller.cash -= self.controller.meat_portions * self.meat_portion()

    def budget(self, day: Day, age: int, hired: bool) -> float:
        """A day's regular income less its expenses, without wages and meat."""
        net = self.salary if day.month_end else self.pension - self.fees if day.month_start else 0.0
        if self.resident:
            model = self.model
            food = model.ration_cost * self.needs[age // YEAR]
            if hired or (self.commuter and day.working):
                food *= 1 - model.food.eaten_away
            net -= food + model.expenses.other_living
            if day.festival:
                net -= model.expenses.festival
        return net

    def need(self) -> float:
        return self.needs[self.age // YEAR]

    def meat_portion(self) -> float:
        return self.model.food.meat_portion * self.need()

    def foresee(self, forecast: Forecast) -> None:
        flows, wage = forecast.flows, self.model.expected_wage if self.labourer else 0.0
        for index, day in enumerate(forecast.days):
            flows[index] += self.budget(day, self.age + index + 1, False) + (0.0 if day.festival else wage)


class Animal(Agent):
    """A chicken, goat, cow, ox or buffalo (P2-P6)."""

    def __init__(self, model: Village, household: Household, key: int, species: str, female: bool, age: int):
        super().__init__(model)
        self.household = household
        self.key = key
        self.species = species
        self.female = female
        self.age = age
        self.kind = kind = model.livestock.kinds[species]
        self.feed_cost = model.feed_costs[species]
        self.lifespan = kind.female_life_days if female else kind.male_life_days
        self.carcass = kind.slaughter_price or 0.0
        if not female and kind.male_slaughter_price is not None:
            self.carcass = kind.male_slaughter_price
        self.birth_ages = kind.birth_ages_days if female else ()
        self.eggs = kind.eggs if female else None
        # A larger household drinks all of its milk.
        self.milk = kind.milk if female and len(household.members) <= 2 else None
        household.animals.append(self)

    def step(self) -> None:
        self.age += 1
        net = -self.feed_cost
        if self.eggs or self.milk:
            net += self.produce(self.age)
        if self.age in self.birth_ages:
            net += self.litter_size() * self.kind.purchase_price
        if self.age >= self.lifespan:
            net += self.carcass - self.kind.purchase_price
            self.replace()
        self.household.controller.cash += net

    def produce(self, age: int) -> float:
        """What its egg or its milk sells for on one day of its life."""
        eggs, milk, income = self.eggs, self.milk, 0.0
        if eggs and age >= eggs.first_age_days:
            day_of_cycle = (age - eggs.first_age_days) % (eggs.laying_days + eggs.resting_days)
            if day_of_cycle < eggs.laying_days:
                income += eggs.price
        if milk and age < milk.last_age_days:
            births = bisect_right(self.birth_ages, age)
            if births and (births == len(self.birth_ages) or age < self.birth_ages[births] - milk.dry_days):
                income += milk.one_member if len(self.household.members) == 1 else milk.two_members
        return income

    def litter_size(self) -> int:
        births = self.birth_ages.index(self.age) + 1
        draw = generator(self.model.seed, "nepal.litters", self.key, None).random(births)[-1]
        cumulative = list(accumulate(self.kind.litter_shares))
        return bisect_right(cumulative, draw * cumulative[-1]) + 1

    def replace(self) -> None:
        model, female = self.model, self.female
        if not model.livestock.groups[self.kind.group].one_female:
            female = uniform(model.seed, "nepal.replacement", self.key) < 0.5
        self.household.animals.remove(self)
        self.remove()
        Animal(
            model, self.household, derive(self.key, "replacement"), self.species, female, self.kind.purchase_age_days
        )

    def foresee(self, forecast: Forecast) -> None:
        days_left = self.lifespan - self.age
        forecast.every_day -= self.feed_cost
        forecast.expect(days_left, self.carcass - self.kind.purchase_price)
        for age in self.birth_ages:
            if age <= self.lifespan:
                forecast.expect(age - self.age, self.kind.purchase_price)
        if self.eggs or self.milk:
            flows = forecast.flows
            for index in range(min(days_left, len(flows))):
                flows[index] += self.produce(self.age + index + 1)


class Polytunnel(Agent):
    """Tomatoes (P8)."""

    def __init__(self, model: Village, household: Household):
        super().__init__(model)
        self.household = household
        household.polytunnels.append(self)

    def step(self) -> None:
        self.household.controller.cash += self.model.tomato_year[self.model.today.of_year]

    def foresee(self, forecast: Forecast) -> None:
        flows, tomato_year = forecast.flows, self.model.tomato_year
        for index, day in enumerate(forecast.days):
            flows[index] += tomato_year[day.of_year]


@dataclass(slots=True)
class Field:
    """Not an agent, since a field does nothing of its own accord."""

    paddy: bool
    crop: str | None


class Household(Agent):
    """Remittances and crops (P7, S6-S8)."""

    def __init__(
        self,
        model: Village,
        controller: FinanceController,
        fields: list[Field],
        strategy: dict[str, int],
        remittance: float,
    ):
        super().__init__(model)
        self.controller = controller
        self.fields = fields
        self.strategy = strategy
        self.remittance = remittance
        self.members: list[Villager] = []
        self.animals: list[Animal] = []
        self.polytunnels: list[Polytunnel] = []
        self.independent_sons: list[FinanceController] = []
        """Eldest first."""
        controller.household = self

    def step(self) -> None:
        model = self.model
        if model.today.month_start:
            self.controller.cash += self.remittance
        for crop, kg_per_ropani in model.harvest_today.items():
            self.harvest(crop, kg_per_ropani)
        for crop in model.planting_today:
            self.update_strategy()
            self.plant(crop)

    def harvest(self, crop: str, kg_per_ropani: float) -> None:
        ripe = [field for field in self.fields if field.crop == crop]
        for field in ripe:
            field.crop = None
        self.controller.cash += len(ripe) * (self.model.field_value(crop, kg_per_ropani) - self.oxen_hire())

    def plant(self, crop: str) -> None:
        paddy = self.model.crops.kinds[crop].use == "paddy"
        free = [field for field in self.fields if field.crop is None and field.paddy == paddy]
        chosen = free[: self.strategy.get(crop, 0)]
        for field in chosen:
            field.crop = crop
        self.controller.cash -= len(chosen) * (self.model.planting_costs[crop] + self.oxen_hire())

    def oxen_hire(self) -> float:
        has_ox = any(animal.kind.draught and not animal.female for animal in self.animals)
        return 0.0 if has_ox else self.model.crops.oxen_hire

    def update_strategy(self) -> None:
        model = self.model
        paddies = sum(field.paddy for field in self.fields)
        land = len(self.fields) - paddies
        rations = sum(member.need() for member in self.members if member.resident)
        grain = {}
        for crop in model.crops_by_use["grain"]:
            feed = sum(animal.kind.feed_kg.get(crop, 0.0) for animal in self.animals)
            kg = YEAR * (rations * model.food.staples_kg.get(crop, 0.0) + feed)
            grain[crop] = ceil(kg / (model.expected_yields[crop] * model.crops.field_ropani))
        if sum(grain.values()) > land:
            grain = by_largest_remainder(land, grain)
        cash_crops = in_turn(land - sum(grain.values()), model.crops_by_use["cash"])
        self.strategy = grain | cash_crops | in_turn(paddies, model.crops_by_use["paddy"])

    def foresee(self, forecast: Forecast) -> None:
        model, oxen_hire = self.model, self.oxen_hire()
        if self.remittance:
            for index, day in enumerate(forecast.days):
                if day.month_start:
                    forecast.flows[index] += self.remittance
        growing = [field.crop for field in self.fields]
        for name, crop in model.crops.kinds.items():
            takings = model.field_value(name, model.expected_yields[name]) - oxen_hire
            forecast.expect(model.days_until(crop.harvest_day), growing.count(name) * takings)
            fields, season = self.strategy.get(name, 0), (crop.harvest_day - crop.planting_day) % YEAR
            for planting in range(model.days_until(crop.planting_day), len(forecast.days) + 1, YEAR):
                forecast.expect(planting, -fields * (model.planting_costs[name] + oxen_hire))
                forecast.expect(planting + season, fields * takings)
        for animal in self.animals:
            animal.foresee(forecast)
        for polytunnel in self.polytunnels:
            polytunnel.foresee(forecast)


def by_largest_remainder(fields: int, wanted: dict[str, int]) -> dict[str, int]:
    total = sum(wanted.values())
    shares = {crop: fields * count // total for crop, count in wanted.items()}
    by_remainder = sorted(wanted, key=lambda crop: -(fields * wanted[crop] % total))
    for crop in by_remainder[: fields - sum(shares.values())]:
        shares[crop] += 1
    return shares


def in_turn(fields: int, ratios: dict[str, float]) -> dict[str, int]:
    """Each crop's share rounded up, while fields remain, so that rounding favours the earlier crops."""
    total, left, shares = sum(ratios.values()), fields, {}
    for crop, ratio in ratios.items():
        shares[crop] = min(ceil(fields * ratio / total), left)
        left -= shares[crop]
    return shares
