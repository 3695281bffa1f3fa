"""How an answer writes its amounts, intervals and dates."""

import datetime as dt
from collections.abc import Mapping
from math import floor, log10
from typing import Any

import polars as pl

from ecs_village.experiments.impacts.groups import ALL
from ecs_village.output.results import Results

Row = Mapping[str, Any]
WORTH_TELLING = 0.03
"""The share of the largest effect below which a part of it is not mentioned."""
_LONGEST_NAME = 30
_CATEGORIES = {"closing": "cash that leavers took", "write_off": "debts that leavers took"}


class Phrases:
    """One arm's effects in one measure, and the phrases in which to give them."""

    def __init__(self, found: Results, arm: str, measure: str | None = None) -> None:
        """The measure is the impact's first, unless another is named."""
        self.found, self.arm, self.about = found, arm, found.manifest["impact"]
        self.name: str = measure or next(iter(self.about["measures"]))
        self.measure = self.about["measures"][self.name]
        self.who, self.currency = self.about["subject"], found.manifest["scenario"].get("currency", "money")
        self.usual = self.about["against"] if len(self.about["against"]) <= _LONGEST_NAME else "the reference"
        self.is_paired = arm not in self.about.get("unpaired", ())
        self.curve = self.rows("over_time").filter(group=ALL)
        self.everyone = self.rows("groups").filter(group=ALL).row(0, named=True)

    def rows(self, table: str) -> pl.DataFrame:
        return self.found[table].filter(arm=self.arm, measure=self.name)

    def amount(self, number: float) -> str:
        unit, figure = self.measure["unit"], rounded(abs(number))
        if self.name in self.about.get("living", ()) and unit.startswith(f"{self.currency} "):
            return f"{self.currency} {figure}{unit.removeprefix(self.currency)}".removeprefix("money ")
        return (
            f"{unit} {figure}" if unit == self.currency != "money" else f"{figure} {unit}".removesuffix("money").strip()
        )

    def money(self, number: float) -> str:
        return f"{self.currency} {rounded(number)}".removeprefix("money ")

    def level(self, number: float) -> str:
        return "minus " * (number < 0) + self.amount(number)

    def signed(self, number: float, *, money: bool = False) -> str:
        unit = self.currency if money else self.measure["unit"]
        return "+" * (number > 0) + rounded(number) + ("" if unit == self.currency else f" {unit}".rstrip())

    def interval(self, low: float | None, high: float | None) -> str:
        if low is None or high is None or low == high:
            return ""
        return f" ({100 * self.about['confidence']:g}% interval {between(low, high)})"

    def time(self, steps: float) -> str:
        months = steps * {"day": 12 / 365, "month": 1, "year": 12}[self.found.manifest["scenario"]["model"]["step"]]
        return (
            f"{months / 12:.0f} years"
            if months >= 30
            else f"{months:.0f} months"
            if months >= 1.5
            else "a month or less"
        )


def is_from_leaving(row: Row) -> bool:
    """Return whether households that are gone on one side account for all of an effect, or all but a trace of it."""
    return bool(row["effect"] and row["of_leaving"] and row["of_leaving"] / row["effect"] >= 1 - WORTH_TELLING)


def size_columns(measure: Row) -> tuple[str, str, str]:
    """Name the columns of `groups` for an effect and its interval: at the end if it adds up, or else over the run."""
    return ("effect", "low", "high") if measure["adds_up"] else ("average", "average_low", "average_high")


def in_words(category: str) -> str:
    return _CATEGORIES.get(category, category.replace("_", " "))


def leading(about: Row) -> str:
    """Return the measure that an impact's answer leads with. One that release 0.2 stored leads with its first."""
    return about.get("leads") or next(iter(about["measures"]))  # type: ignore[no-any-return]


def full_periods(about: Row, rows: pl.DataFrame) -> pl.DataFrame:
    """Return rows over time without the living standards of a last period of a few days, which looks like a jump."""
    if (step := about.get("short_period")) is None:
        return rows
    return rows.filter((pl.col("step") != step) | ~pl.col("measure").is_in(list(about["living"])))


def percent(share: float) -> str:
    """Write a share as a percentage, to two significant figures if it is under 10%, and otherwise to three."""
    return f"{rounded(float(f'{100 * share:.2g}') if abs(share) < 0.1 else 100 * share)}%"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def more_or_fewer(number: float, unit: str) -> str:
    return f"{rounded(abs(number))} {'more' if number > 0 else 'fewer'} {unit}"


def between(*ends: Any) -> str:
    return " to ".join("+" * (end > 0) + rounded(end) for end in ends)


def rounded(number: float) -> str:
    """Write a number to three significant figures."""
    digits = 2 - floor(log10(abs(number))) if number else 0
    text = f"{round(number, digits):,.{max(digits, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_percent(share: float) -> str:
    return "Over 99%" if 0.995 <= share < 1 else "Under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def when(row: Row) -> str:
    return f"{row['date']:%B %Y}" if isinstance(row.get("date"), dt.date) else f"the year {row['year']}"
