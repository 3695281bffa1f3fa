"""One replicate's living standards as arrays, and the rule for which families can be compared.

Nobody knows how a household lives once it has left. Counting it as nothing would make its going a loss, and leaving it
out of one side alone would make the going of the poor a gain. It is therefore left out of both sides.
"""

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.experiments.assumptions import Floats, over
from ecs_village.experiments.impacts.standards import OUT_OF_SCHOOL, STANDARDS, WELLBEING, Welfare, whole_years

Flags = NDArray[np.bool_]


@attrs.frozen
class Living:
    """One replicate's data on living standards, such as consumption and poverty, as arrays by family.

    A family is a household together with the households that later split from it. Poverty and utility are worked out
    for each household separately, and then summed over its family.
    """

    welfare: Welfare
    totals: Floats
    """Each measure summed over a family's people, as an (arm, measure, family, recorded step) array.

    Well-being is stored as utility.
    """
    people: Floats
    """The number of people in each family, as an (arm, family, recorded step) array."""
    ended: Floats
    """The number of each family's households that have left or died out so far, with the same axes as `people`."""
    endings: Floats
    """A checksum that identifies which of a family's households have left or died out, with the axes of `people`."""
    yearly_people: Floats
    """The mean number of people in each family in each year, as an (arm, family, year) array."""
    yearly_poor: Floats
    """The number of those people whose household is below the poverty line over the year, with the same axes."""

    def comparable(self, arms: Sequence[int]) -> Flags:
        """Return which families' consumption and poverty can be compared between scenarios at each recorded step.

        The result is a boolean (family, recorded step) array. A family is a household together with the households that
        later split from it. `arms` has the scenarios' indices. A family can be compared only while it has people in
        every one of those scenarios. If it has the same number of people in each, there is no other condition.

        If the numbers of people differ, the family may have lost a household that left or died out, which could distort
        the comparison. Two more conditions then apply. First, the family must have lost the same households in each
        scenario. Second, it must have lost none since the previous recorded step, because data for part of a period may
        miss a festival or a lean season.
        """
        people, endings = self.people[list(arms)], self.endings[list(arms)]
        has_as_many = (np.abs(people - people[0]) < 1e-9).all(axis=0)
        is_steady = (endings == endings[0]).all(axis=0) & self.is_whole(arms).all(axis=0)
        return (people > 0).all(axis=0) & (has_as_many | is_steady)  # type: ignore[no-any-return]

    def is_whole(self, arms: Sequence[int]) -> Flags:
        """Return whether each family kept all its households since the previous recorded step.

        A family is a household together with the households that later split from it. It loses a household that leaves
        or dies out. The result is a boolean (scenario, family, recorded step) array, for the scenarios whose indices
        are in `arms`.
        """
        return np.diff(self.ended[list(arms)], prepend=0) == 0  # type: ignore[no-any-return]

    def sums(self, arms: Sequence[int], known: Flags) -> Floats:
        """Return the totals from which living standards are worked out, such as total consumption and number of people.

        Each living standard is a numerator over a denominator. The array's axes are the scenario (one for each index in
        `arms`), numerator or denominator, living standard, family and recorded step. A family is a household together
        with the households that later split from it. A family's totals are 0 at any step where `known` is False.

        The last axis has one extra entry, with the totals for the whole run. The totals for well-being build up from
        step to step, so they include how a household lived before it left.
        """
        found = np.empty((len(arms), 2, *self.totals.shape[1:3], len(self.welfare.years) + 1))
        records = found[..., :-1]
        records[:, 0], records[:, 1] = self.totals[list(arms)], self.people[list(arms), None]
        records[:, 1, OUT_OF_SCHOOL] = 1
        records *= known
        found[..., -1] = records @ self.welfare.years
        records[:, :, WELLBEING] = (records[:, :, WELLBEING] * self.welfare.years).cumsum(axis=-1)
        return found

    def values(self, arms: Sequence[int]) -> Floats:
        """Return each family's living standards, such as consumption and poverty, in the scenarios indexed by `arms`.

        The result is a (scenario, measure, family, recorded step) array. A family is a household together with the
        households that later split from it. A value is NaN where the family cannot be compared between the scenarios,
        as when it has left in one of them.
        """
        known = self.comparable(arms)
        return np.where(known, levels(self.welfare, self.sums(arms, known))[0][..., :-1], np.nan)


def levels(welfare: Welfare, sums: Floats) -> tuple[Floats, Floats]:
    """Compute each living standard in each scenario, such as consumption per person, as a ratio of two totals.

    `sums` has the numerators and denominators, from `Living.sums`. For well-being the ratio is mean utility, which is
    then converted to consumption.

    Returns the living standards, and the slope of that conversion, which is needed for confidence intervals. The slope
    is 1 for every living standard except well-being.
    """
    means = over(sums[:, 0], sums[:, 1])
    slopes = np.ones(means.shape)
    means[:, WELLBEING], slopes[:, WELLBEING] = welfare.utility.steady(means[:, WELLBEING])
    return means, slopes


def read_living(
    welfare: Welfare, rows: Sequence[pl.DataFrame | None], homes: pl.DataFrame, families: NDArray[np.int64]
) -> Living:
    """Compute each family's living standards, such as consumption and poverty, in one replicate.

    A family is a household together with the households that later split from it. `rows` has each scenario's table of
    what its households consumed. `families` has the key of each family's original household. `homes` has a row for each
    household, with its scenario's index (`arm`), its `_id` and `_key`, its family's key (`_family`), and the last step
    at which it was recorded (`until`).
    """
    steps, in_year = welfare.steps, whole_years(welfare.years)[0] * welfare.years[:, None]
    by_record = np.zeros((len(rows), len(STANDARDS) + 3, len(families), len(steps)))
    by_year = np.zeros((len(rows), 2, len(families), in_year.shape[1]))
    usual = rows[welfare.reference]
    for arm, table in enumerate(rows):
        own = homes.filter(arm=arm).sort("_family", "_key")
        if table is None or own.is_empty():
            continue
        judge = table if usual is None else usual
        line, basket, own_basket = judge["poverty_line"][0], judge["basket_cost"][0], table["basket_cost"][0]
        people, spent, food_met, out_of_school = _by_household(table, own["_id"].to_numpy(), steps)
        spent *= (people > 0) * (basket / own_basket if basket and own_basket else 1)
        each = over(spent, people, 0)
        gap = np.clip(1 - each / line, 0, 1) if line else 0
        ended = steps > own["until"].to_numpy()[:, None]
        measures = spent, people * (each < line), people * gap, people * food_met, out_of_school
        checksums = ended * (own["_key"].to_numpy()[:, None] % 2**31 + 1)
        lived = people @ in_year
        is_poor = over(spent @ in_year, lived, np.inf) < line

        keys, starts = np.unique(own["_family"].to_numpy(), return_index=True)
        for found, arrays in (
            (by_record, np.array([*measures, people * welfare.utility.of(each), people, ended, checksums])),
            (by_year, over(np.array([lived, lived * is_poor]), in_year.sum(axis=0), 0)),
        ):
            found[arm][:, families.searchsorted(keys)] = np.add.reduceat(arrays, starts, axis=1)
    return Living(welfare, by_record[:, :-3], *by_record[:, -3:].swapaxes(0, 1), *by_year.swapaxes(0, 1))


def _by_household(table: pl.DataFrame, ids: NDArray[np.int64], steps: NDArray[np.int64]) -> Floats:
    """Convert a table of how households lived to four (household, recorded step) arrays, for the households in `ids`.

    The arrays hold (1) the number of people, (2) consumption at a yearly rate, (3) the share of the need for food that
    is met, and (4) the number of children out of school. A household that formed and ended between two recorded steps
    is not in `ids`, and is left out.
    """
    order, whose = ids.argsort(), table["_id"].to_numpy()
    places = order[np.minimum(ids.searchsorted(whose, sorter=order), len(ids) - 1)]
    is_traced = ids[places] == whose
    people, real, years, *others = (
        table[name].to_numpy() for name in ("people", "real_consumption", "years", "food_met", "out_of_school")
    )
    found = np.zeros((4, len(ids), len(steps)))
    records = steps.searchsorted(table["step"].to_numpy())
    found[:, places[is_traced], records[is_traced]] = np.array([people, real / years, *others])[:, is_traced]
    return found
