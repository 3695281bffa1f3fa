"""The parts of a brief, and the plain words in which it gives sizes and their uncertainty."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import attrs

from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.phrases import rounded
from ecs_village.figures.drawing import Chart

BASE = "the base case"
"""The brief's name for the reference, from which every change is measured."""
PLAIN_NAMES = {
    "consumption": "consumption",
    "poor": "the poverty rate",
    "poverty_gap": "the poverty gap",
    "food_met": "the share of food needs that is met",
    "out_of_school": "the number of children out of school",
    "wellbeing": "well-being",
}
"""The name that each measure of living standards has in a sentence."""
DEFINITIONS = {
    "consumption": "Consumption is the value of what people eat and use.",
    "poor": "The poverty rate is the share of people who live below the poverty line.",
    "poverty_gap": "The poverty gap measures both how many people are poor and how far below the line they live.",
    "wellbeing": "Well-being is a measure of consumption that gives more weight to poor people and to lean times.",
}
_WIDE_LETTERS = frozenset("mwMW%@")


@attrs.frozen
class Estimate:
    """An outcome's change from the base case (the scenario that the others are compared with).

    `low` and `high` are the ends of its confidence interval, or None if it has none.
    """

    value: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def from_row(cls, row: Mapping[str, Any], column: str = "effect") -> "Estimate | None":
        """Make an `Estimate` from one `column` of a row of results and its confidence interval. Return None if it is
        null.

        If the runs also drew uncertain parameter values, the row has two intervals. The one that allows for those
        values as well as for chance is used.
        """
        if row.get(column) is None:
            return None
        prefix = "" if column in ("effect", "value", "per_unit") else f"{column}_"
        ends = OVERALL if row.get(prefix + OVERALL[0]) is not None else ("low", "high")
        return cls(row[column], *(row.get(prefix + end) for end in ends))

    @property
    def ends(self) -> tuple[float, float]:
        """The ends of the interval, or the value twice if there is no interval."""
        return (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)

    @property
    def has_range(self) -> bool:
        return self.ends[0] != self.ends[1]

    def times(self, factor: float) -> "Estimate":
        """Return the estimate and its interval, multiplied by a positive factor."""
        return Estimate(self.value * factor, *(None if end is None else end * factor for end in (self.low, self.high)))

    def overlaps(self, other: "Estimate") -> bool:
        return max(self.ends[0], other.ends[0]) <= min(self.ends[1], other.ends[1])


@attrs.frozen
class Outcome:
    """A quantity that a brief reports on, such as consumption, with methods that put changes in it into words."""

    name: str
    """Its name within a sentence, such as "the poverty rate"."""
    unit: str
    kind: Literal["percent", "points", "amount"]
    """Whether a change is a share of the base case's level, a change in a share, or an amount in `unit`."""
    more_is_better: bool
    currency: str
    is_one_run: bool = False
    when: str = ""
    """The time to which a change refers, such as "at the end"."""
    definition: str = ""

    @property
    def factor(self) -> float:
        """The multiplier from a stored change to the one shown: 100 for a share shown as a percentage, or else 1."""
        return 1 if self.kind == "amount" else 100

    @property
    def axis_title(self) -> str:
        unit = {"percent": "%", "points": "percentage points"}.get(self.kind, self.unit.removeprefix("money").strip())
        return f"Change ({unit})" if unit else "Change"

    def gain(self, estimate: Estimate) -> float:
        """Return a change with the sign that makes an improvement positive."""
        return estimate.value if self.more_is_better else -estimate.value

    def is_clear(self, estimate: Estimate) -> bool:
        """Return whether a change is clearly different from zero, that is, whether its confidence interval excludes
        zero.

        A single run has no interval, so any change in it other than zero counts as clear. If several runs still gave no
        interval, the change is not clear.
        """
        if estimate.low is None:
            return self.is_one_run and estimate.value != 0
        return not estimate.ends[0] <= 0 <= estimate.ends[1]

    def size(self, value: float) -> str:
        """Write the size of a change with its unit, such as "3.1%" or "NPR 1,200 a person a year"."""
        if self.kind == "amount":
            return with_unit(_roughly(abs(value)), self.unit, self.currency)
        figure = self._figure(value)
        return figure if self.kind == "percent" else f"{figure} percentage point{'' if figure == '1' else 's'}"

    def change(self, value: float) -> str:
        """Write a change with its direction, such as "3.1% lower"."""
        return f"{self.size(value)} {_direction(value)}" if value else "no change"

    def range(self, estimate: Estimate) -> str:
        """Write an interval, such as "2% to 4% lower" or "1% lower to 2% higher", or nothing if there is none."""
        low, high = estimate.ends
        if not estimate.has_range:
            return ""
        if low < 0 < high:
            return f"{self._figure(low)} lower to {self._figure(high)} higher"
        figures = dict.fromkeys(map(self._figure, sorted((low, high), key=abs)))
        return f"{' to '.join(figures)} {_direction(low + high)}"

    def in_brackets(self, estimate: Estimate) -> str:
        """Return text such as " (likely range: 2% to 4% lower)", or "" if the estimate has no confidence interval."""
        return f" (likely range: {self.range(estimate)})" if estimate.has_range else ""

    def sentence(self, subject: str, estimate: Estimate | None) -> str:
        """Return a sentence on what `subject` does to this outcome, such as "Option 1 raises consumption by 3%."

        If the change cannot be told apart from zero, the sentence says that there is no clear difference.
        """
        if estimate is None:
            return f"The effect on {self.name} could not be measured."
        when = f" {self.when}" if self.when else ""
        if self.is_clear(estimate):
            verb = "raises" if estimate.value > 0 else "lowers"
            likely = self.in_brackets(estimate).replace(f" {_direction(estimate.value)})", ")")
            return f"{subject} {verb} {self.name} by {self.size(estimate.value)}{when}{likely}."
        if not estimate.value and not estimate.has_range:
            return f"{subject} makes no difference to {self.name}{when}."
        doubt = self.in_brackets(estimate) or ", but too few repeats showed any change to give a range"
        return (
            f"{subject} makes no clear difference to {self.name}{when}. The estimate is "
            f"{self.change(estimate.value)}{doubt}."
        )

    def _figure(self, value: float) -> str:
        if self.kind == "amount":
            return rounded(_roughly(abs(value)))
        return rounded(float(f"{100 * abs(value):.2g}")) + ("%" if self.kind == "percent" else "")


@attrs.frozen
class Title:
    """The title that a brief gives to one of the scenarios that it compares.

    `text` is usually the user's own description. `details` lists the values that the varied parameters have in that
    scenario.
    """

    text: str
    details: str = ""

    def __str__(self) -> str:
        return ". ".join(filter(None, [self.text, self.details]))


@attrs.frozen
class Picture:
    """A figure of a brief. Its chart has no width yet, since that depends on its place in the page."""

    title: str
    caption: str
    chart: Chart
    height: int = 170


@attrs.frozen
class TableRow:
    title: Title
    cells: Sequence[str]
    number: str = ""
    is_marked: bool = False
    """True for the options that may be the best, which are shaded."""


@attrs.frozen
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[TableRow]
    note: str = ""


@attrs.frozen
class Brief:
    """The whole content of a brief (the two-page report for a decision maker), as plain text and charts."""

    title: str
    question: str
    cases: Mapping[str, Title]
    """The titles that stand under the question, by their labels, such as "Base case"."""
    headline: str
    answer: Sequence[str]
    table: Table
    pictures: Sequence[Picture]
    basis: Sequence[str]


def with_unit(amount: float, unit: str, currency: str) -> str:
    """Write an amount to three significant figures. A currency goes before the number, and any other unit after it."""
    if unit == currency or unit.startswith(f"{currency} "):
        return f"{currency} {rounded(amount)}{unit.removeprefix(currency)}".removeprefix("money ")
    return f"{rounded(amount)} {unit}".rstrip()


def share_in_words(share: float) -> str:
    """Write a share as a percentage, to two significant figures."""
    return f"{rounded(float(f'{100 * share:.2g}'))}%"


def capitalised(text: str) -> str:
    """Return text with a capital first letter, which may follow a quotation mark."""
    start = 2 if text.startswith("“") else 1
    return text[:start].upper() + text[start:]


def uncapitalised(text: str) -> str:
    """Return text for the middle of a sentence. An abbreviation such as "GDP" keeps its capitals."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def width_of(text: str) -> float:
    """Estimate how wide some text is in print, as a number of average small letters."""
    return sum(map(_width_of_letter, text))


def shortened(text: str, most: float) -> str:
    """Return text on one line, cut short at a whole word with an ellipsis if it is wider than `most` letters."""
    text = " ".join(text.split())
    if width_of(text) <= most:
        return text
    kept = text[: int(most)]
    while width_of(kept) > most - 2:
        kept = kept[:-1]
    words = kept.rpartition(" ")[0]
    return (words if 2 * len(words) > len(kept) else kept).rstrip(" ,;:.") + "…"


def _width_of_letter(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in ("W", "F") or letter in _WIDE_LETTERS:
        return 2
    return 1.5 if letter.isupper() else 1 if letter.isascii() else 1.25


def _roughly(amount: float) -> float:
    """Round an amount under 100 to two significant figures, since a third would only be noise."""
    return float(f"{amount:.2g}") if amount < 100 else amount


def _direction(value: float) -> str:
    return "higher" if value > 0 else "lower"
