"""Measures of a short trial run that a field researcher would question, each with its plausible range.

Money is measured in years of the village's own consumption, so the ranges hold in any currency. They are wide, because
they are meant to catch a wrong unit or a value that was left at Nepal's, and not to test a fit.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf, sqrt

import polars as pl

from ecs_village import DAYS_PER_YEAR, Scenario, show_amount
from ecs_village.files import Area, a_few, convert, counted
from ecs_village.model import Plausibility
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.expenses import daily_food_cost
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.crops import Use
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR
from ecs_village.systems.nepal.welfare import measuring, statistics

TRIAL_YEARS = 5

# Each of these limits is assumed.
_MOST_SAVED_YEARS = 2.0
_MOST_DEBT_YEARS = 1.0
_LARGEST_DEBT_YEARS = 5.0
_INCOME_OVER_CONSUMPTION = 0.7, 1.5
_POVERTY_LINES = 0.25, 4.0
_MOST_POOR = 0.95
_MOST_ON_FOOD = 0.85
_DIET_OVER_POVERTY_LINE = 0.1, 1.5
_WAGE_IN_DAYS_OF_FOOD = 1.0, 40.0
_MOST_HECTARES_PER_ADULT = 4.0
_MOST_SONS_IN_DEBT = 0.5
_MOST_CASH_CROPS = 0.6
_MOST_LAND_MOVED = 0.2
_GROWTH = -0.03, 0.05
_MOST_MONTHS_SHORT = 6.0
_MOST_UNPAID = 0.05

_SHORT_OF_FOOD = 0.95
"""The share of its need for food below which a household counts as hungry in a month."""

_EARNINGS = "crops.kinds", "income.labour_wage", "income.salaries"
_COSTS = "food.staples_kg", "expenses.other_food", "expenses.other_living"


def area_in_words(ropani: float, scenario: Scenario) -> str:
    """Return an area in the scenario's `land_unit`, or in hectares if it has none."""
    if scenario.land_unit:
        return show_amount(ropani, "ropani", scenario)
    return f"{convert(ropani, Area.ROPANI, Area.HECTARE):,.1f} ha"


def _ratio(amount: float, base: float) -> float:
    """Return `amount / base`, without ever dividing by zero.

    If `base` is zero or less, the result is infinity when `amount` is positive, and 0 when it is not.
    """
    return amount / base if base > 0 else inf if amount > 0 else 0.0


def _total(table: pl.DataFrame, column: str | pl.Expr) -> float:
    """Return the sum of a column or expression over a table, or 0 if the table is empty."""
    return float(table.select(column).sum().item() or 0)


def _range_in_words(limits: tuple[float, float]) -> str:
    return f"{limits[0]:g} to {limits[1]:g}"


def _figure(
    name: str, value: float, measured: str, limits: tuple[float | None, float | None], expected: str, *keys: str
) -> Plausibility:
    """Return the result of one plausibility check, which compares `value` with the assumed range `limits`.

    `measured` and `expected` describe the value and the range in words. `keys` are the parameters that the user should
    look at if the check fails.
    """
    return Plausibility(name, value, measured, *limits, expected, "assumed", keys)


class Trial:
    """A short, finished run of a scenario, with methods that check whether its monthly results are plausible."""

    def __init__(self, sim: NepalSimulation, tables: Mapping[str, pl.DataFrame]) -> None:
        self.scenario, self.tables = sim.scenario, tables
        self.parameters: NepalParameters = sim.scenario.parameters
        self.welfare = tables["welfare"]
        self.last_step = sim.clock.step
        self.years = self.last_step / DAYS_PER_YEAR
        self.consumption = _total(self.welfare, "consumption") / self.years
        self.income = _total(self.welfare, "income") / self.years
        self.poor = statistics(sim)["poor"]
        self.closing = tables["accounts"].filter(step=self.last_step)

    def figures(self) -> Iterator[Plausibility]:
        """Yield the result of every plausibility check that applies to this village.

        For example, the check on crops is skipped if nothing was planted.
        """
        money = (
            self._check_balances,
            self._check_sons_in_debt,
            self._check_budget,
            self._check_poverty,
            self._check_prices,
            self._check_hardship,
        )
        for part in (
            *money,
            self._check_land,
            self._check_crop_mix,
            self._check_children_alone,
            self._check_population,
        ):
            yield from part()

    def _check_balances(self) -> Iterator[Plausibility]:
        """Yield checks on the growth of the village's cash, its total debt and the largest debt of one household."""
        opening, closing = _total(self.tables["accounts"].filter(step=0), "cash"), _total(self.closing, "cash")
        saved = _ratio(closing - opening, self.consumption)
        measured = f"it {'grew' if saved >= 0 else 'fell'} by {abs(saved):.1f} years of the village's consumption"
        expected = f"growth of up to {_MOST_SAVED_YEARS:g} years"
        yield _figure("Cash", saved, measured, (None, _MOST_SAVED_YEARS), expected, *_EARNINGS, *_COSTS)

        keys = "finance.interest_rate", "credit.income_years", *_COSTS, *_EARNINGS, "expenses.funeral"
        owed = _ratio(_total(self.closing, "debt"), self.consumption)
        measured = f"{owed:.1f} years of the village's consumption at the end"
        yield _figure("Debt", owed, measured, (None, _MOST_DEBT_YEARS), f"up to {_MOST_DEBT_YEARS:g}", *keys)
        debts = self.closing.group_by("household").agg(pl.col("debt").sum())["debt"]
        a_household = _ratio(max(self.income, self.consumption) * self.years, _total(self.welfare, "years"))
        largest = _ratio(max(debts, default=0), a_household)
        measured = f"{largest:.1f} years of the mean household's budget"
        expected = f"up to {_LARGEST_DEBT_YEARS:g}"
        yield _figure("Largest debt", largest, measured, (None, _LARGEST_DEBT_YEARS), expected, *keys)

    def _check_sons_in_debt(self) -> Iterator[Plausibility]:
        """Yield a check on how many sons with their own accounts end the run in debt.

        The check is skipped if there are too few such sons to judge.
        """
        accounts = self.closing.filter(pl.col("account") != pl.col("household"))
        sons, indebted = accounts.height, int(_total(accounts, pl.col("debt") > 0))
        # The limit allows two standard errors, since three sons in four may be in debt by chance.
        most = int(sons * _MOST_SONS_IN_DEBT + 2 * sqrt(sons * _MOST_SONS_IN_DEBT * (1 - _MOST_SONS_IN_DEBT)))
        if most < sons:
            measured = f"{indebted:,} of the {sons:,} with their own purse"
            keys = "customs.purse", "income.labour_wage", "income.labour_probability", "careers.junctures"
            yield _figure("Sons in debt", indebted, measured, (None, most), f"up to {most:,}", *keys)

    def _check_budget(self) -> Iterator[Plausibility]:
        """Yield three plausibility checks on the village's budget.

        They compare income with consumption, consumption with the poverty line, and food with all consumption.
        """
        ratio, limits = _ratio(self.income, self.consumption), _INCOME_OVER_CONSUMPTION
        measured = f"{ratio:.2f} times consumption"
        yield _figure("Income", ratio, measured, limits, _range_in_words(limits), *_EARNINGS, *_COSTS)
        if line := measuring(self.parameters).poverty_line:
            people = _total(self.welfare, pl.col("people") * pl.col("years"))
            lines, limits = _ratio(_total(self.welfare, "real_consumption"), people * line), _POVERTY_LINES
            measured, keys = f"{lines:.2f} times the poverty line", ("welfare.poverty_line", *_COSTS, *_EARNINGS)
            yield _figure("Consumption", lines, measured, limits, _range_in_words(limits), *keys)
        share = _ratio(_total(self.welfare, "food") / self.years, self.consumption)
        measured, expected = f"{share:.0%} of consumption", f"up to {_MOST_ON_FOOD:.0%}"
        yield _figure("Food", share, measured, (None, _MOST_ON_FOOD), expected, *_COSTS, "food.meat_portion")

    def _check_poverty(self) -> Iterator[Plausibility]:
        """Yield a check on the share of people below the poverty line, which is the summary's statistic `poor`."""
        if self.poor is not None and measuring(self.parameters).poverty_line:
            measured, expected = f"{self.poor:.0%} of people are below the poverty line", f"up to {_MOST_POOR:.0%}"
            keys = "welfare.poverty_line", *_COSTS, *_EARNINGS
            yield _figure("Poverty", self.poor, measured, (None, _MOST_POOR), expected, *keys)

    def _check_prices(self) -> Iterator[Plausibility]:
        """Yield plausibility checks that compare the starting cost of food with the poverty line and the daily wage.

        These checks read the prices, and not the run's results. Households that adjust their spending can adapt even to
        absurd prices, so the results might not show the mistake.
        """
        food, keys = daily_food_cost(self.parameters), ("expenses.other_food", "food.staples_kg", "crops.kinds")
        if line := measuring(self.parameters).poverty_line:
            lines, limits = food * DAYS_PER_YEAR / line, _DIET_OVER_POVERTY_LINE
            measured, expected = f"a woman's food costs {lines:.2f} times the poverty line", _range_in_words(limits)
            yield _figure("Diet", lines, measured, limits, expected, *keys, "welfare.poverty_line")
        if self.tables["ledger"].filter(category="wage").height:
            days, limits = _ratio(self.parameters.income.labour_wage, food), _WAGE_IN_DAYS_OF_FOOD
            measured = f"a day's labouring buys a woman's food for {days:.1f} days"
            yield _figure("Wage", days, measured, limits, _range_in_words(limits), "income.labour_wage", *keys)

    def _check_hardship(self) -> Iterator[Plausibility]:
        """Yield checks on the months of hunger in a year, and on the bills that households could not pay."""
        short = _total(self.welfare.filter(pl.col("food_met") < _SHORT_OF_FOOD), "years")
        months = MONTHS_PER_YEAR * _ratio(short, _total(self.welfare, "years"))
        measured, keys = f"the mean household is short for {months:.1f} months a year", (*_COSTS, *_EARNINGS)
        yield _figure("Hunger", months, measured, (None, _MOST_MONTHS_SHORT), f"up to {_MOST_MONTHS_SHORT:g}", *keys)
        unpaid = _total(self.tables["ledger"].filter(category="unpaid_bills"), "amount")
        share = _ratio(unpaid / self.years, self.consumption)
        measured = f"{share:.1%} of consumption"
        yield _figure("Unpaid bills", share, measured, (None, _MOST_UNPAID), f"up to {_MOST_UNPAID:.0%}", *keys)

    def _check_land(self) -> Iterator[Plausibility]:
        """Yield a plausibility check that no household has too much land under crops for each of its adults.

        For each household and year, the largest area under crops is divided by the largest number of adults. The
        largest number is used so that a death between sowing and harvest does not fail the check. Each household is
        then judged by the median of its yearly ratios.
        """
        sown = pl.sum_horizontal(0, *(f"{crop}_fields" for crop in self.parameters.crops.kinds))
        per_adult = pl.col("sown").max() * self.parameters.crops.field_ropani / pl.col("adults").max().clip(1)
        farms = (
            self.tables["land_use"]
            .select("step", "household", sown=sown)
            .join(self.tables["households"], on=["step", "household"])
            .group_by("household", year=(pl.col("step") - 1).clip(0) // DAYS_PER_YEAR)
            .agg(ropani=per_adult)
            .group_by("household")
            .agg(pl.col("ropani").median())
            .sort("ropani", "household", descending=[True, False])
        )
        most, largest = convert(_MOST_HECTARES_PER_ADULT, Area.HECTARE, Area.ROPANI), max(farms["ropani"], default=0)
        measured = f"at most {area_in_words(largest, self.scenario)} under crops"
        if over := farms.filter(pl.col("ropani") > most)["household"].to_list():
            measured = (
                f"as much as {area_in_words(largest, self.scenario)} under crops, in {self._describe_households(over)}"
            )
        expected = f"up to {area_in_words(most, self.scenario)}"
        keys = "crops.workable_per_adult", self._source_of_land()
        yield _figure("Land for each adult", largest, measured, (None, most), expected, *keys)

    def _source_of_land(self) -> str:
        """Return the key of the parameter that gives the households their land."""
        survey = self.parameters.population.survey
        given = [name for name in ("plots", "households") if getattr(survey, name) is not None]
        return f"population.survey.{given[0]}" if given else "population.farms"

    def _check_crop_mix(self) -> Iterator[Plausibility]:
        """Yield a plausibility check on the mix of crops that was planted.

        If a survey lists crops, the check compares the planted areas with the surveyed ones. Otherwise it checks that
        cash crops do not take too large a share of the land.
        """
        planted = _shares(dict(self.tables["plantings"].group_by("crop").agg(pl.col("fields").sum()).rows()))
        if not planted:
            return
        keys = "crops.choice", "population.survey.crops", "crops.kinds", "food.staples_kg"
        if surveyed := self._surveyed_mix():
            gaps = {crop: planted.get(crop, 0) - surveyed.get(crop, 0) for crop in sorted({*planted, *surveyed})}
            moved, worst = sum(map(abs, gaps.values())) / 2, max(gaps, key=lambda crop: abs(gaps[crop]))
            measured = (
                f"{moved:.0%} of the area differs from the survey, with {worst} at {planted.get(worst, 0):.0%} "
                f"against {surveyed.get(worst, 0):.0%}"
            )
            yield _figure("Crops", moved, measured, (None, _MOST_LAND_MOVED), f"up to {_MOST_LAND_MOVED:.0%}", *keys)
            return
        sold = [name for name, _ in self.parameters.crops.ratios[Use.CASH]]
        share, main = sum(planted.get(name, 0) for name in sold), max(sorted(planted), key=planted.__getitem__)
        measured = f"cash crops take {share:.0%} of the area, and the main crop is {main}"
        yield _figure("Crops", share, measured, (None, _MOST_CASH_CROPS), f"up to {_MOST_CASH_CROPS:.0%}", *keys)

    def _surveyed_mix(self) -> dict[str, float]:
        """Return each crop's share of the area that a survey's households harvested, if it has a table of crops."""
        village, areas = self.parameters.opening_village(self.scenario.clock(), self.scenario.seed), dict[str, float]()
        for home in village.households.values() if village else ():
            for harvest in home.harvests:
                areas[harvest.crop] = areas.get(harvest.crop, 0) + harvest.land_ropani
        return _shares(areas)

    def _check_children_alone(self) -> Iterator[Plausibility]:
        """Yield a check on the number of households that ever had children and no adult."""
        homes = self.tables["households"]
        alone = homes.filter(pl.col("adults") == 0, pl.col("members") > 0)["household"].unique().sort().to_list()
        measured = self._describe_households(alone) if alone else "none"
        keys = "population.survey.villagers", "households.adult_age", "customs.orphans"
        yield _figure("Households of children", len(alone), measured, (None, 0), "none", *keys)

    def _check_population(self) -> Iterator[Plausibility]:
        """Yield a check on the change in the village's population over the run."""
        homes = self.tables["households"]
        first, last = (int(_total(homes.filter(step=step), "members")) for step in (0, self.last_step))
        # A small village's numbers change by chance, so the range allows the square root of its size on each side.
        low, high = (first * (1 + rate) ** self.years for rate in _GROWTH)
        limits = max(round(low - sqrt(first)), 1), round(high + sqrt(first))
        measured, expected = f"it went from {first:,} to {last:,}", f"{limits[0]:,} to {limits[1]:,}"
        keys = ("fertility", "mortality", "customs.residence", "households.viable_farm_ropani", "careers.junctures")
        yield _figure("Population", last, measured, limits, expected, *keys)

    @cached_property
    def _labels(self) -> dict[int, str | None]:
        """The id that the survey gives each household, or None if the household is not from a survey."""
        return dict(self.tables["households"].select("household", "label").unique().rows())

    def _describe_households(self, households: list[int]) -> str:
        """Return text that counts some households and lists a few of their survey ids, as in "2 households (A, B)"."""
        labels = [label for household in households if (label := self._labels[household]) is not None]
        return counted(len(households), "household") + (f" ({a_few(labels, 3)})" if labels else "")


def _shares(amounts: Mapping[str, float]) -> dict[str, float]:
    """Return each amount as a share of the total, leaving out those that are zero."""
    total = sum(amounts.values())
    return {name: amount / total for name, amount in amounts.items() if amount}
