"""The formatting of amounts, intervals and dates in the sentences of an impact's answer."""

import datetime as dt
from collections.abc import Mapping
from math import floor, log10
from typing import Any

import polars as pl

from ecs_village.experiments.impacts.groups import ALL
from ecs_village.output.results import Results

Row = Mapping[str, Any]
WORTH_TELLING = 0.03
"""The smallest part of an effect that an answer mentions, as a share of the largest part."""
_LONGEST_NAME = 30
_CATEGORIES = {"closing": "cash that leavers took", "write_off": "debts that were written off"}


class Phrases:
    """A base class for writing sentences about one scenario's effect on one measure, from the results of `impact`.

    It selects the rows for that scenario and measure, and formats numbers.
    """

    def __init__(self, found: Results, arm: str, measure: str | None = None) -> None:
        """Select the scenario named `arm` from `found`, the results of `impact`. `measure` defaults to the first."""
        self.found, self.arm, self.about = found, arm, found.manifest["impact"]
        self.name: str = measure or next(iter(self.about["measures"]))
        self.measure = self.about["measures"][self.name]
        self.who, self.currency = self.about["subject"], found.manifest["scenario"].get("currency", "money")
        self.usual = self.about["against"] if len(self.about["against"]) <= _LONGEST_NAME else "the reference"
        self.is_paired = arm not in self.about.get("unpaired", ())
        self.curve = self.rows("over_time").filter(group=ALL)
        self.everyone = self.rows("groups").filter(group=ALL).row(0, named=True)

    def rows(self, table: str) -> pl.DataFrame:
        """Return the rows of the results table named `table` that are for this object's scenario and measure."""
        return self.found[table].filter(arm=self.arm, measure=self.name)

    def amount(self, number: float) -> str:
        """Format a number's absolute value with the measure's unit, such as "NPR 1,200" or "3 goats"."""
        unit, figure = self.measure["unit"], rounded(abs(number))
        if self.name in self.about.get("living", ()) and unit.startswith(f"{self.currency} "):
            return f"{self.currency} {figure}{unit.removeprefix(self.currency)}".removeprefix("money ")
        return (
            f"{unit} {figure}" if unit == self.currency != "money" else f"{figure} {unit}".removesuffix("money").strip()
        )

    def money(self, number: float) -> str:
        """Format a sum of money with the scenario's currency, if it names one."""
        return f"{self.currency} {rounded(number)}".removeprefix("money ")

    def level(self, number: float) -> str:
        """Format a value with the measure's unit, with "minus" before it if it is negative."""
        return ("minus " if number < 0 else "") + self.amount(number)

    def signed(self, number: float, *, money: bool = False) -> str:
        """Format a change with its sign, followed by the measure's unit unless the change is a sum of money."""
        unit = self.currency if money else self.measure["unit"]
        return between(number) + ("" if unit == self.currency else f" {unit}".rstrip())

    def interval(self, low: float | None, high: float | None) -> str:
        """Format a confidence interval in brackets, with a space before it, or return "" if there is none."""
        if low is None or high is None or low == high:
            return ""
        return f" ({100 * self.about['confidence']:g}% interval {between(low, high)})"

    def time(self, steps: float) -> str:
        """Format a number of steps as a rough duration in months or years."""
        months = steps * {"day": 12 / 365, "month": 1, "year": 12}[self.found.manifest["scenario"]["model"]["step"]]
        return (
            f"{months / 12:.0f} years"
            if months >= 30
            else f"{months:.0f} months"
            if months >= 1.5
            else "a month or less"
        )


def is_from_leaving(row: Row) -> bool:
    """Return whether nearly all of an effect is due to households that left or died out in one scenario only."""
    return bool(row["effect"] and row["of_leaving"] and row["of_leaving"] / row["effect"] >= 1 - WORTH_TELLING)


def size_columns(measure: Row) -> tuple[str, str, str]:
    """Return the names of the three columns that hold the effect to report and the two ends of its interval.

    The columns are in the results table `groups`. For a measure that is added up over households, such as money, the
    effect to report is the one at the end of the run. For any other measure it is the average over the run.
    """
    return ("effect", "low", "high") if measure["adds_up"] else ("average", "average_low", "average_high")


def in_words(category: str) -> str:
    """Return the name of a kind of income or spending as a report writes it, such as with spaces for underscores."""
    return _CATEGORIES.get(category, category.replace("_", " "))


def leading(about: Row) -> str:
    """Return the name of the measure that the report of `impact` starts with. `about` is the manifest's "impact" entry.

    Results stored by release 0.2 do not name such a measure, so their first measure is returned.
    """
    return about.get("leads") or next(iter(about["measures"]))  # type: ignore[no-any-return]


def full_periods(about: Row, rows: pl.DataFrame) -> pl.DataFrame:
    """Drop the last recorded period's consumption and poverty from `rows`, if that period is unusually short.

    A value from a very short period could look like a sudden jump. The other measures of living standards, such as food
    eaten, are dropped too. `about` is the manifest's "impact" entry.
    """
    if (step := about.get("short_period")) is None:
        return rows
    return rows.filter((pl.col("step") != step) | ~pl.col("measure").is_in(list(about["living"])))


def percent(share: float) -> str:
    """Write a share as a percentage, to two significant figures if it is under 10%, and otherwise to three."""
    return f"{rounded(float(f'{100 * share:.2g}') if abs(share) < 0.1 else 100 * share)}%"


def listed(parts: list[str]) -> str:
    """Join phrases as a list in words, such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def more_or_fewer(number: float, unit: str) -> str:
    """Format a change in a count, such as "2 fewer goats"."""
    return f"{rounded(abs(number))} {'more' if number > 0 else 'fewer'} {unit}"


def between(*ends: Any) -> str:
    """Format the ends of an interval with their signs, such as "-3 to +5"."""
    return " to ".join(("+" if end > 0 else "") + rounded(end) for end in ends)


def rounded(number: float) -> str:
    """Write a number to three significant figures."""
    digits = 2 - floor(log10(abs(number))) if number else 0
    text = f"{round(number, digits):,.{max(digits, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_percent(share: float) -> str:
    """Format a share as a whole percentage to open a sentence, using "Under 1%" and "Over 99%" near the extremes."""
    return "Over 99%" if 0.995 <= share < 1 else "Under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def when(row: Row) -> str:
    """Format a row's time as a month and year, or as "the year N" if it has no date."""
    return f"{row['date']:%B %Y}" if isinstance(row.get("date"), dt.date) else f"the year {row['year']}"
