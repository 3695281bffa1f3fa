"""The Nepal village's daily economy as a plain per-agent Mesa model: the benchmark's peer, and an independent check.

It has income, expenses, animals, crops, polytunnels and finances. It has no careers, births, deaths, marriages,
fission, resizing of herds or earthquake, and it follows no dated changes of parameters. From ecs-village it takes
only the parameters' values, the village at step 0 and the random streams.

    simulation = ev.Simulation(economy_only(), seed=1)
    village = copy_village(simulation)
    village.run_model()
    largest_difference(village, simulation.run())
"""

import datetime as dt
from typing import NamedTuple

import mesa
from mesa_agents import YEAR, Animal, Day, Field, FinanceController, Household, Polytunnel, Villager
from scipy.optimize import brentq
from scipy.special import betainc, betaincinv

import ecs_village as ev
from ecs_village import components as c
from ecs_village.randomness import generator
from ecs_village.systems.nepal import NepalParameters

LEFT_OUT = ("CareerSystem", "DemographySystem", "HouseholdSystem", "EarthquakeSystem")
SATURDAY, SUNDAY = 5, 6
OLDEST_YEARS = 200
"""Nobody dies here, so ages run past any real life."""


class Balance(NamedTuple):
    cash: float
    debt: float
    meat_portions: int


class Village(mesa.Model):  # type: ignore[misc]
    def __init__(
        self, parameters: NepalParameters, seed: int, start: dt.date, last_step: int, yields: dict[str, list[float]]
    ):
        super().__init__(seed=seed)
        self.seed = seed
        self.last_step = last_step
        self.income, self.expenses, self.food = parameters.income, parameters.expenses, parameters.food
        self.crops, self.livestock, self.finance = parameters.crops, parameters.livestock, parameters.finance
        self.calendar = calendar(start, last_step + self.finance.forecast_days, set(self.expenses.festival_days))
        self.today = self.calendar[0]
        self.balances: dict[tuple[int, int], Balance] = {}
        """By step and account, at each month's end."""

        crops, income = self.crops.kinds, self.income
        self.daily_interest: float = (1 + self.finance.interest_rate) ** (1 / YEAR) - 1
        self.expected_wage = self.finance.forecast_labour_share * income.labour_probability * income.labour_wage
        staples = sum(kg * crops[crop].price for crop, kg in self.food.staples_kg.items())
        self.ration_cost = staples + self.expenses.other_food
        self.needs_by_age = {
            sex: [next(need for since, need in reversed(bands) if since <= age) for age in range(OLDEST_YEARS)]
            for sex, bands in (("female", self.food.female_needs), ("male", self.food.male_needs))
        }
        self.feed_costs = {
            species: sum(kg * crops[crop].price for crop, kg in kind.feed_kg.items())
            for species, kind in self.livestock.kinds.items()
        }
        self.planting_costs = {
            name: self.crops.field_ropani * (crop.seed_kg * crop.price + crop.seed_cost + crop.fertiliser_cost)
            for name, crop in crops.items()
        }
        self.crops_by_use = {
            use: {name: crop.ratio for name, crop in crops.items() if crop.use == use}
            for use in ("grain", "cash", "paddy")
        }
        self.tomato_year = tomato_year(parameters)
        self.cash_shape = beta_shape(self.crops.cash_half_yield_years[self.crops.variability])
        self.subsistence_shape = beta_shape(self.crops.subsistence_half_yield_years[self.crops.variability])
        self.past_yields = yields
        self.expected_yields = {crop: smoothed(past, self.crops.smoothing) for crop, past in yields.items()}
        self.harvest_today: dict[str, float] = {}
        self.planting_today: list[str] = []

    def step(self) -> None:
        self.today = today = self.calendar[self.steps]
        crops = self.crops.kinds.items()
        self.harvest_today = {name: self.ripen(name) for name, crop in crops if crop.harvest_day == today.of_year}
        self.planting_today = [name for name, crop in crops if crop.planting_day == today.of_year]
        for kind in (Villager, Animal, Household, Polytunnel, FinanceController):
            if kind in self.agents_by_type:
                self.agents_by_type[kind].do("step")
        if today.month_end:
            for agent in self.agents_by_type[FinanceController]:
                self.balances[self.steps, agent.account] = Balance(agent.cash, agent.debt, agent.meat_portions)
        self.running = self.steps < self.last_step

    def ripen(self, name: str) -> float:
        """Draw this year's yield of a crop (Sc3), which the whole village shares and remembers."""
        crop = self.crops.kinds[name]
        shape = self.cash_shape if crop.use == "cash" else self.subsistence_shape
        draw = generator(self.seed, f"nepal.yield.{name}.{self.today.year}", None, None).random()
        kg = crop.standard_yield * 2 * float(betaincinv(shape, shape, draw))
        kg *= crop.yield_multiplier * self.crops.yield_multiplier
        self.past_yields[name] = [*self.past_yields[name], kg][-self.crops.memory_years :]
        self.expected_yields[name] = smoothed(self.past_yields[name], self.crops.smoothing)
        return kg

    def field_value(self, crop: str, kg_per_ropani: float) -> float:
        return kg_per_ropani * self.crops.field_ropani * self.crops.kinds[crop].price

    def days_ahead(self) -> list[Day]:
        return self.calendar[self.steps + 1 : self.steps + 1 + self.finance.forecast_days]

    def days_until(self, day_of_year: int) -> int:
        return (day_of_year - self.today.of_year - 1) % YEAR + 1


def calendar(start: dt.date, steps: int, festivals: set[int]) -> list[Day]:
    """A day for each step from 0. There is no 29 February, and the weekdays run on without it."""
    year = [dt.date(2015, 1, 1) + dt.timedelta(n) for n in range(YEAR)]
    first = year.index(start.replace(year=2015))
    days = []
    for step in range(steps + 1):
        years, index = divmod(first + step - 1, YEAR)
        weekday, festival = (start.weekday() + step - 1) % 7, index + 1 in festivals
        days.append(
            Day(
                year=start.year + years,
                of_year=index + 1,
                month_start=year[index].day == 1,
                month_end=year[(index + 1) % YEAR].day == 1,
                sunday=weekday == SUNDAY,
                festival=festival,
                working=weekday != SATURDAY and not festival,
            )
        )
    return days


def tomato_year(parameters: NepalParameters) -> list[float]:
    """A polytunnel's net income, by day of the year (P8)."""
    tunnel, net = parameters.polytunnels, [0.0] * (YEAR + 1)
    net[tunnel.maintenance_day] -= tunnel.maintenance_cost
    net[tunnel.planting_day] -= tunnel.seed_cost + tunnel.fertiliser_cost
    last = tunnel.last_harvest_day + (YEAR if tunnel.last_harvest_day < tunnel.first_harvest_day else 0)
    for day in range(tunnel.first_harvest_day, last + 1, tunnel.harvest_interval_days):
        net[day - YEAR if day > YEAR else day] += tunnel.harvest_income
    return net


def beta_shape(half_yield_years: float) -> float:
    """The a for which 2 x Beta(a, a) falls below a half once in so many years."""
    return float(brentq(lambda a: betainc(a, a, 0.25) - 1 / half_yield_years, 1e-3, 1e3))


def smoothed(yields: list[float], weight: float) -> float:
    level = yields[0]
    for kg in yields[1:]:
        level += weight * (kg - level)
    return level


def economy_only() -> ev.Scenario:
    """The baseline with monthly records, less the systems that the peer lacks."""
    return ev.load_scenario(
        {"extends": "nepal/baseline", "systems": {"remove": list(LEFT_OUT)}, "record": {"every": "month"}}
    )


def copy_village(sim: ev.Simulation) -> Village:
    """The same village as a simulation that has not yet stepped."""
    if sim.clock.step:
        raise ValueError(f"The peer starts from step 0, and this simulation is at step {sim.clock.step}.")
    yields = {crop: list(past) for crop, past in sim.single(c.YieldHistory).kg_per_ropani.items()}
    village = Village(sim.parameters, sim.seed, sim.clock.date_of(1), sim.clock.steps, yields)
    for entity, _ in sim.query(c.Household):
        copy_household(sim, entity, village)
    return village


def copy_household(sim: ev.Simulation, entity: int, village: Village) -> None:
    eldest_first = sorted(sim.get(entity, c.Household).members, key=lambda member: sim.get(member, c.Age).born)
    sons = [member for member in eldest_first if sim.find(member, c.FinanceController)]
    # Agents step in the order in which they are made, so a household can ask its sons before they make their plans.
    controllers = {}
    for holder in (entity, *sons):
        held = sim.get(holder, c.FinanceController)
        controllers[holder] = FinanceController(
            village, holder, held.cash, held.debt, held.meat_portions, holder in sons
        )

    land, remittance = sim.get(entity, c.Land), 0.0
    if sent := sim.find(entity, c.Remittance):
        remittance = village.income.remittance if sent.monthly is None else sent.monthly
    fields = [Field(plot.paddy, plot.crop) for plot in (sim.get(field, c.Plot) for field in land.plots)]
    strategy = dict(sim.get(entity, c.CropStrategy).fields)
    household = Household(village, controllers[entity], fields, strategy, remittance)
    household.independent_sons = [controllers[son] for son in sons]

    for member in eldest_first:
        age, sex, career = -sim.get(member, c.Age).born, sim.get(member, c.Sex).kind, sim.get(member, c.Career).stage
        career = c.Stage(career)  # the peer has only the paper's stages
        Villager(village, household, controllers[sim.ledger.account(member)], sim.key(member), age, sex, career)
    for beast in sim.get(entity, c.Herd).animals:
        animal = sim.get(beast, c.Animal)
        Animal(village, household, sim.key(beast), animal.kind, animal.sex is c.SexKind.FEMALE, -animal.born)
    for _ in land.polytunnels:
        Polytunnel(village, household)


def recorded_balances(results: ev.Results) -> dict[tuple[int, int], Balance]:
    """A run's monthly records, in the form of `Village.balances`."""
    rows = results["accounts"].select("step", "account", *Balance._fields).iter_rows()
    return {(step, account): Balance(*balance) for step, account, *balance in rows if step}


def largest_difference(village: Village, results: ev.Results) -> float:
    """In NPR, over every account's cash and debt at every month's end."""
    ours, theirs = recorded_balances(results), village.balances
    if ours.keys() != theirs.keys():
        raise ValueError("The two runs did not record the same accounts on the same steps.")
    return max(max(abs(ours[at].cash - theirs[at].cash), abs(ours[at].debt - theirs[at].debt)) for at in ours)
