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
        self._found, self._arm, self._about = found, arm, found.manifest["impact"]
        self._name: str = measure or next(iter(self._about["measures"]))
        self._measure = self._about["measures"][self._name]
        self._who, self._currency = self._about["subject"], found.manifest["scenario"].get("currency", "money")
        self._usual = self._about["against"] if len(self._about["against"]) <= _LONGEST_NAME else "the reference"
        self._is_paired = arm not in self._about.get("unpaired", ())
        self._curve = self._rows("over_time").filter(group=ALL)
        self._all = self._rows("groups").filter(group=ALL).row(0, named=True)

    def _rows(self, table: str) -> pl.DataFrame:
        return self._found[table].filter(arm=self._arm, measure=self._name)

    def _amount(self, number: float) -> str:
        unit, figure = self._measure["unit"], rounded(abs(number))
        if self._name in self._about.get("living", ()) and unit.startswith(f"{self._currency} "):
            return f"{self._currency} {figure}{unit.removeprefix(self._currency)}".removeprefix("money ")
        return (
            f"{unit} {figure}"
            if unit == self._currency != "money"
            else f"{figure} {unit}".removesuffix("money").strip()
        )

    def _level(self, number: float) -> str:
        return "minus " * (number < 0) + self._amount(number)

    def _signed(self, number: float, *, money: bool = False) -> str:
        unit = self._currency if money else self._measure["unit"]
        return "+" * (number > 0) + rounded(number) + ("" if unit == self._currency else f" {unit}".rstrip())

    def _interval(self, low: float | None, high: float | None) -> str:
        if low is None or high is None or low == high:
            return ""
        return f" ({100 * self._about['confidence']:g}% interval {between(low, high)})"

    def _time(self, steps: float) -> str:
        months = steps * {"day": 12 / 365, "month": 1, "year": 12}[self._found.manifest["scenario"]["model"]["step"]]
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
