"""The measures of living standards, and the table of a model's runs from which they are worked out."""

import warnings
from collections.abc import Collection, Mapping
from numbers import Real

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.errors import VillageNote
from ecs_village.experiments.assumptions import Floats
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.model.subjects import Measure, Subjects

_A_YEAR = "{currency} a person a year"
STANDARDS: Mapping[str, Measure] = {
    "consumption": Measure("Consumption", _A_YEAR, adds_up=False),
    "poor": Measure("Poverty", "share of people", adds_up=False, more_is_better=False),
    "poverty_gap": Measure("Poverty gap", "share of the line", adds_up=False, more_is_better=False, threshold=0.01),
    "food_met": Measure("Food eaten", "share of need", adds_up=False, threshold=0.01),
    "out_of_school": Measure("Children out of school", "children a household", adds_up=False, more_is_better=False),
    "wellbeing": Measure("Well-being", _A_YEAR, adds_up=False),
}
"""The measures of living standards, in the order that they have in every array."""
POOR, OUT_OF_SCHOOL, WELLBEING = map(list(STANDARDS).index, ("poor", "out_of_school", "wellbeing"))
IN_MONEY = ("consumption", "wellbeing")
"""The living standards that are sums of money, whose effects an answer gives as percentages of the reference."""
COLUMNS = ("people", "years", "real_consumption", "food_met", "out_of_school", "poverty_line", "basket_cost")
"""The columns of the model's welfare table that are read for each household and recorded step."""

_ELASTICITY = 1.5
_SLIGHT = 0.01
"""A small share of typical consumption, used as the threshold for being hurt and as the floor under utility."""
WHOLE_YEAR = 0.96
"""The shortest span, in years, that counts as a whole year. It admits 52 weeks, but not eleven months."""
_SEARCHED_FOR_PRICES = 20


@attrs.frozen
class Utility:
    """An isoelastic utility function of consumption, in which a higher `elasticity` gives more weight to the poor.

    It defines well-being, which is the equal, constant consumption that would give people the same mean utility as they
    actually had.
    """

    elasticity: float
    usual: float
    """A typical consumption per person per year, which sets the scale. It is 0 if nothing is consumed."""

    @property
    def _floor(self) -> float:
        """The lowest consumption that is used in computing utility, as a share of typical consumption.

        A higher `elasticity` gives more weight to the poor. With an elasticity of 1 or more, one month with no
        consumption would make the whole village's well-being zero. To prevent that, consumption normally counts as at
        least 1% of the typical amount. With an elasticity between 0 and 1, it counts as at least zero. With an
        elasticity of 0, there is no lower limit.
        """
        if self.elasticity < 1:
            return 0.0 if self.elasticity else -np.inf
        return _SLIGHT if self.usual else 1e-9

    def of(self, consumption: Floats) -> Floats:
        """Return the utility of each amount of consumption, leaving out the constant factor 1 / (1 - elasticity).

        That factor is negative at an elasticity above 1, so a higher result then means less consumption. The method
        `steady` converts a mean of these results back to consumption.
        """
        scaled = np.maximum(consumption / (self.usual or 1), self._floor)
        return np.log(scaled) if abs(self.elasticity - 1) < 1e-6 else scaled ** (1 - self.elasticity)

    def steady(self, utility: Floats) -> tuple[Floats, Floats]:
        """Convert mean utility to the constant consumption that would give it. Also return the conversion's slope."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if abs(self.elasticity - 1) < 1e-6:
                scaled = slope = np.exp(utility)
            else:
                power = 1 / (1 - self.elasticity)
                scaled, slope = utility**power, power * utility ** (power - 1)
        scale = np.where(scaled <= self._floor * (1 + 1e-9), 0, self.usual or 1)  # Nothing throughout is worth nothing.
        return scale * scaled, scale * slope


@attrs.frozen
class Welfare:
    """The data from which `impact` computes living standards, such as consumption, poverty and well-being.

    It holds a poverty line and a utility function. It also reads each run's welfare table, which records what each
    household consumed in each period.
    """

    pairs: Pairs
    subject: str
    reference: int
    tables: list[str]
    """The name of the model's welfare table in each arm."""
    steps: NDArray[np.int64]
    """The steps at which living standards were recorded."""
    years: Floats
    """The length, in years, of the period that ends at each of `steps`."""
    utility: Utility
    poverty_line: float
    repriced: list[int]
    """The indices of the arms that start with different prices from the reference."""
    cheaper: list[int]
    """The indices of the arms in which lower prices explain most of any fall in spending, so that it is not a loss."""

    @property
    def measures(self) -> dict[str, Measure]:
        """The measures of living standards, such as consumption and poverty, by name.

        Consumption and well-being are sums of money. On those two, a household counts as hurt if it loses more than 1%
        of typical consumption.
        """
        slight = float(f"{_SLIGHT * self.utility.usual:.2g}")
        return {n: attrs.evolve(one, threshold=slight) if n in IN_MONEY else one for n, one in STANDARDS.items()}

    def scan(self, runs: Collection[int]) -> pl.LazyFrame:
        """Lazily read what each household consumed in the given runs, at the steps that `impact` compares.

        The rows come from the model's welfare table, and have the household's id as `_id`.
        """
        rows = _scan_welfare(self.pairs, self.tables, self.subject, runs)
        return rows.filter(pl.col("step").is_in(self.steps.tolist()))

    def first_year(self, runs: Collection[int]) -> pl.LazyFrame:
        """Return a table of each household's consumption per person in the first year, for grouping the households.

        The columns are `run`, the household's `_id`, and `_consumption`.
        """
        rows = self.scan(runs).filter(pl.col("step") <= self.steps[whole_years(self.years)[0][:, 0]][-1])
        lived = (pl.col("people") * pl.col("years")).sum()
        each = pl.when(lived > 0).then(pl.col("real_consumption").sum() / lived)
        return rows.group_by("run", "_id").agg(_consumption=each.round_sig_figs(9))  # Rounding must not part ties.

    def note_conventions(self, arms: Collection[int], best_dated: Collection[str]) -> None:
        """Warn, with a `VillageNote`, of anything that makes the comparison of consumption and poverty less exact.

        `arms` has the indices of the scenarios to check. There is a note if the recorded steps do not make whole years.
        There is also one if a scenario differs from the baseline in its starting prices, its poverty line or its
        `welfare.elasticity` (the weight given to the poor).

        Some parameters set what people get free, such as meals at work. Measured consumption reflects a change in one
        of them only if the change is made during the run, under `changes`. `best_dated` names those parameters. There
        is a note if a scenario starts with a different value from the baseline for one of them.
        """
        names = self.pairs.arms
        if (longest := (self.years @ whole_years(self.years)[0]).max()) > 2 - WHOLE_YEAR:
            cause = f"The recorded steps do not make whole years, so poverty is judged on up to {longest:.1f}"
            warnings.warn(
                f"{cause} years at a time. To judge each year, set `record: {{every: month}}`.",
                VillageNote,
                stacklevel=4,
            )
        for arm in arms:
            if arm in self.repriced:
                warnings.warn(repricing(names[arm], names[self.reference]), VillageNote, stacklevel=4)
            differing = self.pairs.differences(arm, self.reference)
            if keys := [key for key in best_dated if key in differing]:
                message = (
                    f'"{names[arm]}" starts with a different {" and ".join(keys)} from the baseline. Its measured '
                    "consumption then misses the change in what people get free, such as meals at work, so the effect "
                    "may even have the wrong sign. To count that change, set the value from a date, under `changes`. "
                    "Both scenarios then start with the same value, and the change happens during the run."
                )
                warnings.warn(message, VillageNote, stacklevel=4)
            if keys := [key for key in ("welfare.poverty_line", "welfare.elasticity") if key in differing]:
                message = (
                    f'"{names[arm]}" sets its own {" and ".join(keys)}, which is ignored here. Living standards in '
                    "both scenarios are judged by the baseline's settings, so that they can be compared."
                )
                warnings.warn(message, VillageNote, stacklevel=4)


def repricing(arm: str, reference: str) -> str:
    """Return the note that consumption in the scenario `arm` is approximate, as it starts with different prices."""
    return (
        f'"{arm}" opens with other prices than "{reference}", so its consumption is rescaled by the cost of one '
        "standard basket of goods. That is approximate. To value each household's own purchases instead, give the new "
        "prices as a dated change, under `changes`."
    )


def whole_years(years: Floats) -> tuple[NDArray[np.bool_], Floats]:
    """Group a run's recorded periods, such as months, into years. `years` has each period's length, in years.

    Returns a boolean (period, year) array of which periods are in each year, and a weight for each year, which is
    normally its length.

    A part-year at the end is filled out with earlier periods, so that it includes every season. For example, a run of
    15 months gives months 1 to 12 with weight 1, and months 4 to 15 with weight 0.25. A run of less than a year is one
    group.
    """
    spans, lengths, start = [], [], 0
    for end in range(1, len(years) + 1):
        if (length := years[start:end].sum()) >= WHOLE_YEAR or end == len(years):
            while start and years[start:end].sum() < WHOLE_YEAR:
                start -= 1
            spans.append((start, end))
            lengths.append(length)
            start = end
    places, (starts, ends) = np.arange(len(years))[:, None], np.array(spans).T
    return (places >= starts) & (places < ends), np.array(lengths)


def find_welfare(pairs: Pairs, subjects: Subjects, reference: int) -> Welfare | None:
    """Return the runs' data on living standards, such as consumption, or None if any compared scenario lacks it.

    Runs that were made by releases 0.1 and 0.2 lack this data. `reference` is the index of the baseline scenario.
    """
    replicates: list[list[int]] = pairs.replicates["runs"].to_list()
    tables = [table for run in replicates[0] if (table := _welfare_table_name(pairs, subjects, run))]
    if len(tables) < len(pairs.arms) or pairs.records.height < 2:
        return None
    rows = _scan_welfare(pairs, tables, subjects.id, [run for runs in replicates for run in runs])
    periods = rows.group_by("step").agg(pl.col("years").max()).collect(engine="streaming")
    records = pairs.records.join(periods, on="step", how="left", maintain_order="left")
    records = records.filter(pl.col("years").is_not_null() | (pl.col("step") == pl.col("step").max()))

    searched, real = replicates[:_SEARCHED_FOR_PRICES], pl.col("real_consumption").sum()
    totals = (
        _scan_welfare(pairs, tables, subjects.id, [run for runs in searched for run in runs])
        .group_by("run")
        .agg(
            pl.col("poverty_line", "basket_cost").first(),
            usual=(real / (pl.col("people") * pl.col("years")).sum()).round_sig_figs(6),
            paid=pl.col("basket_cost").first() * pl.col("consumption").sum() / real,
        )
    )
    by_run = pl.DataFrame({"run": np.ravel(searched)}).join(totals.collect(), "run", "left", maintain_order="left")
    line, basket, usual, paid = by_run.drop("run").to_numpy().T.reshape(4, len(searched), -1)
    is_repriced = np.abs(basket - basket[:, [reference]]) > 1e-9 * basket
    prices, amounts = (np.nansum(one, axis=0) / (np.nansum(one[:, reference]) or 1) for one in (paid, usual))
    elasticity = pairs.scenarios[reference]["parameters"].get("welfare.elasticity")
    return Welfare(
        pairs,
        subjects.id,
        reference,
        tables,
        records["step"].to_numpy(),
        records["years"].fill_null(0).to_numpy(),
        Utility(
            float(elasticity) if isinstance(elasticity, Real) else _ELASTICITY,
            float(usual[0, reference]) if 0 < usual[0, reference] < np.inf else 0.0,
        ),
        float(line[0, reference]),
        np.flatnonzero(is_repriced.any(axis=0)).tolist(),
        np.flatnonzero(prices < np.minimum(amounts, 0.995)).tolist(),
    )


def _welfare_table_name(pairs: Pairs, subjects: Subjects, run: int) -> str | None:
    """Return the name of a run's table of what each household consumed, or None if it has no usable one.

    The model chooses the name, such as "welfare". If the user's systems record a table of the same name, the model's
    table is "model_welfare" instead.
    """
    for name in (f"model_{subjects.welfare}", subjects.welfare) if subjects.welfare else ():
        if name in pairs.tables:
            rows = pairs.scan(name, [run])
            has_columns = {subjects.id, "consumption", *COLUMNS} <= {*rows.collect_schema()}
            if has_columns and rows.select(pl.col("basket_cost").count()).collect().item():
                return name
    return None


def _scan_welfare(pairs: Pairs, tables: list[str], subject: str, runs: Collection[int]) -> pl.LazyFrame:
    """Lazily read what each household consumed in the given runs, as one table.

    `tables` has, for each scenario, the name of the table that records this.
    """
    wanted, by_table = set(runs), dict[str, list[int]]()
    for replicate in pairs.replicates["runs"].to_list():
        for table, run in zip(tables, replicate, strict=True):
            if run in wanted:
                by_table.setdefault(table, []).append(run)
    numbers = pl.col("consumption", *COLUMNS).cast(pl.Float64)
    return pl.concat(
        pairs.scan(name, own).select("run", "step", numbers, _id=subject) for name, own in by_table.items()
    )
