"""Accumulators that compare one arm with the reference, or combined stressors with each alone, over replicates."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.experiments.assumptions import over
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.families import Families, Flags, Floats
from ecs_village.experiments.impacts.outcomes import courses, newly_in_debt
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.experiments.impacts.years import Years
from ecs_village.model.subjects import Measure


@attrs.frozen
class Axes:
    """The labels for the axes of the arrays in `impact`: measures, groups of households and recorded steps.

    It also holds the settings for the confidence intervals.
    """

    measures: Mapping[str, Measure]
    groups: list[str]
    records: pl.DataFrame
    """A table of the recorded steps, with the columns `step` and either `date` or `year`."""
    confidence: float
    sets: Sequence[int] = ()
    """The number of the set of uncertain parameter values that each replicate used. It is empty if there are none."""

    def over_time(self, columns: Mapping[str, Floats]) -> pl.DataFrame:
        """Convert arrays of results over time to a table, with a row for each measure, group and recorded step.

        `columns` maps each column's name to its (measure, group, recorded step) array.
        """
        times = self.records[np.tile(np.arange(self.records.height), len(self.measures) * len(self.groups))]
        labels = cells(measure=list(self.measures), group=self.groups, _record=range(self.records.height))
        return times.hstack(labels.drop("_record")).hstack(as_columns(columns))


def cells(**axes: Sequence[Any]) -> pl.DataFrame:
    """Return a table with a row for every combination of the given labels, in the order of a flattened array."""
    places = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    return pl.DataFrame(
        [pl.Series(name, values).gather(own) for (name, values), own in zip(axes.items(), places, strict=True)]
    )


def as_columns(arrays: Mapping[str, Any]) -> list[pl.Series]:
    """Flatten each array to a named Polars column, with null in place of NaN."""
    return [pl.Series(name, np.ravel(array), nan_to_null=True) for name, array in arrays.items()]


def by_group(members: Flags, values: Floats) -> Floats:
    """Sum `values` over the families in each group, counting NaN as zero.

    A family is a household together with the households that later split from it. `members` is a (group, family) array
    that is True where a family is in a group. The families are on the second-last axis of `values`.
    """
    return members.astype(float) @ np.nan_to_num(values)  # type: ignore[no-any-return]


def relative_to(effects: Floats, twins: Floats) -> Floats:
    """Return `effects` as shares of `twins`, the matching means in the baseline scenario.

    The result is NaN where the baseline's mean is zero or less, since dividing by a negative mean would make a loss
    look like a gain.
    """
    return over(effects, twins.clip(0))


def household_rows(
    about: pl.DataFrame, members: Flags, measures: list[str], found: Mapping[str, Any], fates: Mapping[str, Any]
) -> pl.DataFrame:
    """Return one replicate's rows of the table `households`, with a row for each measure and each family.

    A family is a household together with the households that later split from it.

    Args:
        about: A table with a row that identifies each family.
        members: A boolean (group, family) array of who is in each group. A family in no group is left out.
        measures: The names of the measures, such as debt.
        found: Results by column name, such as each family's worst loss, as (measure, family) arrays.
        fates: Columns that have one value for each family, such as whether it left the village.
    """
    there = np.flatnonzero(members.any(axis=0))
    columns = {name: array[:, there] for name, array in found.items()}
    columns |= {name: np.tile(array[there], len(measures)) for name, array in fates.items()}
    names = pl.Series("measure", measures).gather(np.arange(len(measures)).repeat(len(there)))
    return about[np.tile(there, len(measures))].hstack([names, *as_columns(columns)])


def joined_households(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Stack the replicates' rows into the table `households`.

    Columns such as `recovered_step` use -1 for something that never happened, and that is replaced by null.
    """
    rows = pl.concat(parts, rechunk=True)
    rows = rows if "newly_in_debt" in rows else rows.with_columns(newly_in_debt=pl.lit(None, pl.Boolean))
    return rows.with_columns(pl.col("worst_step", "hurt_step", "recovered_step").replace(-1, None))


class Contrast:
    """Running totals of how the households in one scenario differ from the same households in the baseline scenario."""

    def __init__(self, arm: int, reference: int, axes: Axes, debt: str | None, years: Years | None = None) -> None:
        """Start an empty comparison of the scenario `arm` with the baseline, `reference`. Both are given by index.

        `debt` is the name of the measure that holds debt. `years`, if given, collects each year's effects.
        """
        self.years = years
        self.arm, self.reference, self._axes = arm, reference, axes
        self._debt = list(axes.measures).index(debt) if debt is not None else None
        self._effect, self._average = Ratio(axes.sets), Ratio(axes.sets)
        self._level, self._average_level, self._leaving, self._staying = Ratio(), Ratio(), Ratio(), Ratio()
        self._flows: list[tuple[Floats, Floats, Floats]] = []
        self._households: list[pl.DataFrame] = []
        self.leading: list[tuple[float, ...]] = []
        """The first measure's effect on all households, with an entry for each replicate.

        An entry holds the summed effect and the number of households at the end, and then the same two over the run.
        """

    def add(self, families: Families, members: Flags, about: pl.DataFrame) -> dict[str, Any]:
        """Add one replicate, and return boolean arrays for what became of each family, such as whether it `left`.

        A family is a household together with the households that later split from it. `members` says which families are
        in each group, and `about` has a row that identifies each family.
        """
        measures, values, (ours, twins) = (
            self._axes.measures,
            families.values,
            families.present[[self.arm, self.reference]],
        )
        effects = values[self.arm] - values[self.reference]
        is_known, is_apart = ~np.isnan(effects), ours != twins
        members = members & (ours | twins).any(axis=1)
        counts = by_group(members, is_known.astype(float))
        totals = by_group(members, effects)
        self._add_effects(totals, counts, totals[..., 1:].sum(axis=2), counts[..., 1:].sum(axis=2))
        usual = by_group(members, values[self.reference] * is_known)
        self._add_levels(totals, usual, counts)
        self._average_level.add(usual[..., 1:].sum(axis=2), counts[..., 1:].sum(axis=2))
        self._leaving.add(by_group(members, effects * is_apart), counts)
        self._staying.add(
            by_group(members, effects * (ours & twins)), by_group(members, is_known * (ours & twins) * 1.0)
        )
        flows = families.flows[self.arm] - families.flows[self.reference]
        self._flows.append((by_group(members, flows), by_group(members, flows * is_apart[:, -1:]), members.sum(axis=1)))

        gone = ours.any(axis=1) & ~ours[:, -1]
        fates: dict[str, Any] = {
            "from_start": members[0],
            "left": gone & twins[:, -1],
            "left_anyway": gone & ~twins[:, -1],
        }
        if self._debt is not None:
            fates["newly_in_debt"] = newly_in_debt(*(values[[self.arm, self.reference], self._debt] > 0))
        left_first = (np.maximum.accumulate(ours, axis=1) & ~ours & twins).any(axis=1) & gone
        steps = self._axes.records["step"].to_numpy()
        found = courses(effects, list(measures.values()), steps, left_first, ours & twins)
        self._households.append(household_rows(about, members, list(measures), found, fates))
        return fates

    def _add_levels(self, effects: Floats, usual: Floats, counts: Floats) -> None:
        """Add one replicate to the running mean of each measure in the baseline scenario.

        If yearly effects are being collected, the replicate is added to those too. `usual` has the baseline's values,
        and `effects` has the other scenario's differences from them. Both are summed over households, and `counts` has
        the number of households in each sum.
        """
        self._level.add(usual, counts)
        if self.years is not None:
            self.years.add(effects, usual, counts)

    def _add_effects(self, totals: Floats, counts: Floats, over_run: Floats, run_counts: Floats) -> None:
        """Add one replicate's differences from the baseline scenario to the running means.

        `totals` has the differences at each recorded step, summed over households, and `counts` has the number of
        households in each sum. `over_run` and `run_counts` are the same for the run as a whole.
        """
        self._effect.add(totals, counts)
        self._average.add(over_run, run_counts)
        self.leading.append((totals[0, 0, -1], counts[0, 0, -1], over_run[0, 0], run_counts[0, 0]))

    def over_time(self) -> pl.DataFrame:
        """Return this scenario's rows of the table `over_time`: the mean effect by measure, group and recorded step."""
        means = {"reference": self._level.mean, "of_leaving": self._leaving.mean, "staying": self._staying.mean}
        counts = {"households": self._effect.count / len(self._flows)}
        relative = {"relative": relative_to(self._effect.mean, self._level.mean)}
        return self._axes.over_time(self._effect.interval(self._axes.confidence) | means | counts | relative)

    def averages(self) -> pl.DataFrame:
        """Return a table of the effect by measure and group, averaged over all the recorded steps after step 0."""
        found = self._average.interval(self._axes.confidence)
        columns = {"average": found.pop("effect")} | {f"average_{name}": ends for name, ends in found.items()}
        columns["average_relative"] = relative_to(self._average.mean, self._average_level.mean)
        return cells(measure=list(self._axes.measures), group=self._axes.groups).hstack(as_columns(columns))

    def households(self) -> pl.DataFrame:
        return joined_households(self._households)

    def channels(self, categories: list[str]) -> pl.DataFrame:
        """Return this scenario's rows of the table `channels`, which shows where households gained or lost money.

        There is a row for each group of households and each kind of income or spending in `categories`.
        """
        effect, leaving = Ratio(self._axes.sets), Ratio()
        for flows, of_leavers, sizes in self._flows:
            for ratio, totals in ((effect, flows), (leaving, of_leavers)):
                ratio.add(
                    np.pad(totals, ((0, 0), (0, len(categories) - totals.shape[1]))), sizes[:, None].astype(float)
                )
        columns = as_columns(effect.interval(self._axes.confidence) | {"of_leaving": leaving.mean})
        return cells(group=self._axes.groups, category=categories).hstack(columns)


class UnpairedContrast(Contrast):
    """A comparison of two scenarios that start with different households, so that only their means can be compared."""

    def add_villages(self, families: Families, ours: Flags, theirs: Flags) -> None:
        """Add one replicate to the comparison of the two villages' means.

        `ours` says which families are in each group in the scenario being studied, and `theirs` says the same for the
        baseline scenario. A family is a household together with the households that later split from it.
        """
        sides = ((self.arm, ours), (self.reference, theirs))
        values, averages, flows = [], [], []
        for arm, members in sides:
            members, own = members & families.present[arm].any(axis=1), families.values[arm]
            totals, counts = by_group(members, own), by_group(members, ~np.isnan(own) * 1.0)
            values.append(over(totals, counts))
            averages.append(over(totals[..., 1:].sum(axis=2), counts[..., 1:].sum(axis=2)))
            flows.append(by_group(members, families.flows[arm]) / np.maximum(members.sum(axis=1), 1)[:, None])
        # A replicate counts by the size of the group in the reference, or not at all if a village lacks the group.
        sizes = np.where(ours.any(axis=1), (theirs & families.present[self.reference].any(axis=1)).sum(axis=1), 0)
        effect, average = values[0] - values[1], averages[0] - averages[1]
        counts = ~np.isnan(effect) * sizes[:, None] * 1.0
        self._add_effects(
            np.nan_to_num(effect) * counts, counts, np.nan_to_num(average) * sizes, ~np.isnan(average) * sizes * 1.0
        )
        self._add_levels(np.nan_to_num(effect) * counts, np.nan_to_num(values[1]) * counts, counts)
        self._average_level.add(
            np.nan_to_num(averages[1]) * ~np.isnan(average) * sizes, ~np.isnan(average) * sizes * 1.0
        )
        for unknown in (self._leaving, self._staying):
            unknown.add(0 * counts, 0 * counts)
        moved = (flows[0] - flows[1]) * sizes[:, None]
        self._flows.append((moved, 0 * moved, sizes))

    def add(self, families: Families, members: Flags, about: pl.DataFrame) -> dict[str, Any]:
        """Set up an empty table of results for single households, and return an empty dict.

        The two scenarios have different households, so no household can be compared with itself. The villages' means
        are compared instead, by `add_villages`.
        """
        if not self._households:
            paired = Contrast(self.arm, self.reference, self._axes, None)
            paired.add(families, members, about)
            self._households.append(paired.households().clear())
        return {}


class Interaction:
    """Running totals of how several shocks interact: their combined effect minus the sum of their effects alone."""

    def __init__(self, both: int, alone: Sequence[int], reference: int, axes: Axes) -> None:
        self.both, self.alone, self._reference, self._axes = both, list(alone), reference, axes
        self._excess, self._together = Ratio(axes.sets), Ratio()

    def add(self, families: Families, members: Flags) -> None:
        """Add one replicate. `members` says which families are in each group.

        A family is a household together with the households that later split from it.
        """
        usual, members = (
            families.values[self._reference],
            members & families.present[[self.both, *self.alone, self._reference]].any(axis=(0, 2)),
        )
        together = families.values[self.both] - usual
        excess = together - (families.values[self.alone] - usual).sum(axis=0)
        counts = by_group(members, (is_known := ~np.isnan(excess)).astype(float))
        self._excess.add(by_group(members, excess), counts)
        self._together.add(by_group(members, together * is_known), counts)

    def over_time(self) -> pl.DataFrame:
        """Return rows of the table `interactions`, which shows whether shocks do more harm together than apart.

        Each row has the effect of the shocks together, the sum of their separate effects, and the difference between
        the two.
        """
        parts = {"together": self._together.mean, "sum_alone": self._together.mean - self._excess.mean}
        return self._axes.over_time(parts | self._excess.interval(self._axes.confidence))


def crossed(pairs: Pairs, reference: int) -> list[tuple[int, ...]]:
    """Find the scenarios that combine several changes, such as two shocks, where each change was also run alone.

    Each result is a tuple of scenario indices: the combined scenario, and then the scenario with each change alone.
    `reference` is the index of the baseline scenario.

    A scenario counts as combined if it differs from the baseline in exactly two of the settings that the experiment
    varies. If the baseline is the first scenario, combinations are also recognised by name. For example, "drought +
    prices" counts as combined if there are scenarios named "drought" and "prices".
    """
    found, usual = [], pairs.factors[reference]
    for index, own in enumerate(pairs.factors):
        parts, keys = pairs.arms[index].split(" + "), [key for key in own if own[key] != usual[key]]
        if len(keys) == 2:
            found.append((index, *(pairs.factors.index(usual | {key: own[key]}) for key in keys)))
        elif parts[1:] and not reference and set(parts) <= set(pairs.arms[1:]):
            found.append((index, *map(pairs.arms.index, parts)))
    return found


def by_replicate(leading: Sequence[Any], *, at_the_end: bool) -> Floats:
    """Return a scenario's effect in each replicate, to judge whether enough replicates have been run.

    The effect is the difference from the baseline scenario in the first measure being compared, such as net finances.
    The mean of the returned values is the effect per household, and their spread gives its confidence interval.

    `leading` comes from `Contrast.leading`. For each replicate, it has the effect summed over households, and the
    number of households. With `at_the_end`, the effect is the one at the last step. Otherwise it is the average over
    the run.
    """
    totals, counts = np.array(leading).T[:2] if at_the_end else np.array(leading).T[2:]
    if not counts.any():
        return np.full(len(counts), np.nan)
    mean = totals.sum() / counts.sum()
    return np.where(counts > 0, mean + (totals - mean * counts) / counts[counts > 0].mean(), np.nan)
