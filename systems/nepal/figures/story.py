"""The story of why one household fell into debt. It is told from the ledger, so its sums add up."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

import attrs
import polars as pl

from ecs_village import Results, figure
from ecs_village.figures import Chart, currency, day
from ecs_village.systems.nepal.figures.finances import (
    NAME_OF_CHOSEN,
    category_bars,
    household_events,
    household_parameters,
)
from ecs_village.systems.nepal.figures.selection import in_words, select

Record = Mapping[str, Any]

_YEAR = 365
_ONE_OFF = {
    "funeral": "funerals",
    "wedding": "weddings",
    "house": "a house",
    "repayment": "the reconstruction loan",
    "transfer": "transfers within the family",
}
_ENDINGS = {
    "earthquake": "when its members left the village because of the earthquake",
    **dict.fromkeys(("left", "emigrated"), "when all of its members emigrated"),
}
_DEPARTURES = {
    "widowed": "a widow's return to her own village",
    "orphaned": "an orphan's move to another village",
    "too little land": "a son's leaving for want of land",
}
_NOUNS = {"fission": "a son's founding of the household", "earthquake": "the earthquake", "emigration": "a departure"}
_COLUMNS = ("step", "date", "household", "members", "fields", "cash", "debt", "reconstruction_loan")
_MOST_NAMED = 3
_MOST_EVENTS = 8


@figure("Why did they fall into debt?", needs=("households", "ledger", "events"))
def household_story(results: Results, household: int | str | None = None) -> Chart:
    """The text lists the periods in which the chosen household was in debt, and says what led to the largest debt. The
    bars show all the income and spending that changed its cash minus its debt, from a year before that period began to
    the day when the debt peaked. If the household's debt never rose, the bars cover the whole run.

    Args:
        results: The results of a run, or their folder.
        household: The id of a household, or its label in a survey. By default it is the one whose debt rose highest.

    Returns:
        An Altair chart. The story's paragraphs are in `chart.usermeta["words"]`, under the household's id as text.

    Raises:
        NothingToDraw: The village has no households, or the run kept no records.
        ResultsError: There is no such household.
    """
    shown = select(results, household)
    homes = list(shown.names)
    change = (pl.col("amount") - pl.col("debt_change")).alias("value")
    own = results.scan("ledger").filter(pl.col("account").is_in(homes), pl.col("step") > 0)
    flows = own.select("account", "step", "category", change).filter(pl.col("value") != 0).collect()
    events, words, bars = household_events(results, homes), {}, []
    ends = {event["household"]: event for event in results["events"].filter(kind="dissolution").to_dicts()}
    # Every record, because a debt can peak, or come and go, between two ends of a month.
    daily = results.scan("households").filter(pl.col("household").is_in(homes)).select(_COLUMNS).sort("step").collect()
    for (home,), records in daily.group_by("household", maintain_order=True):
        own_flows, own_events = flows.filter(account=home), events.filter(household=home)
        story = Story(records.to_dicts(), own_flows, own_events, currency(results), ends.get(home))
        words[str(home)] = list(story.tell(shown.names[home], run_ends=shown.moments.records["step"][-1]))
        bars += [(home, category, total) for category, total in story.flows_between(*story.window()).items()]
    rows = pl.DataFrame(bars, schema={"household": int, "category": str, "value": float}, orient="row")
    chart = category_bars(rows, currency(results), of_chosen=True)
    return chart.add_params(*household_parameters(shown)).properties(title=NAME_OF_CHOSEN, usermeta={"words": words})


class Spell(NamedTuple):
    """A period in which a household was in debt on every recorded date."""

    before: Record | None
    """The last record without debt, unless the household began in debt."""
    start: Record
    worst: Record
    repaid: Record | None


@attrs.frozen
class Story:
    """One household's financial history, with methods that tell it in sentences.

    Each of the `records` is the household's state on one date, such as its cash and debt. `flows` holds its income and
    spending, and `events` holds its births, deaths and the like.
    """

    records: list[Any]
    flows: pl.DataFrame
    events: pl.DataFrame
    currency: str
    dissolution: Record | None = None
    """The event that ended the household, if one did."""

    def spells(self) -> list[Spell]:
        """Return each unbroken period in which the household was in debt, earliest first."""
        spells = []
        for in_debt, group in groupby(enumerate(self.records), lambda one: one[1]["debt"] > 0):
            if in_debt:
                places, records = zip(*group, strict=True)
                before = self.records[places[0] - 1] if places[0] else None
                repaid = self.records[places[-1] + 1] if places[-1] + 1 < len(self.records) else None
                spells.append(Spell(before, records[0], max(records, key=lambda record: record["debt"]), repaid))
        return spells

    def deepest_spell(self) -> tuple[Record, Record] | None:
        """Find the period of debt with the highest peak, and return the household's state at its start and at its peak.

        Return None if the household was never in debt.
        """
        deepest = max(self.spells(), key=lambda spell: spell.worst["debt"], default=None)
        return None if deepest is None else (deepest.start, deepest.worst)

    def window(self) -> tuple[Record, Record]:
        """Return the household's state at the start and the end of the period that the story's bar chart covers.

        The period starts a year before the household fell into its largest debt, and ends when that debt peaked. If the
        household's debt never rose, the period is the whole run.
        """
        spell = self.deepest_spell()
        if spell is None or spell[1] is self.records[0]:
            return self.records[0], self.records[-1]
        return self.year_before(spell[0]), spell[1]

    def year_before(self, record: Record) -> Record:
        """Return the household's recorded state, such as its cash and debt, a year before the state `record`.

        If nothing was recorded on that day, the nearest earlier state is used. If there is none, the first state is
        used.
        """
        earlier = [other for other in self.records if other["step"] <= record["step"] - _YEAR]
        return earlier[-1] if earlier else self.records[0]  # type: ignore[no-any-return]

    def flows_between(self, first: Record, last: Record) -> dict[str, float]:
        """Return how much each kind of income or spending changed the household's cash minus its debt over a period.

        `first` and `last` are the household's recorded states at the two ends of the period.
        """
        flows = self.flows.filter(pl.col("step").is_between(first["step"], last["step"], closed="right"))
        return dict(flows.group_by("category").agg(pl.col("value").sum()).sort("value", "category").rows())

    def tell(self, name: str, run_ends: int) -> Iterator[str]:
        """Yield the story's paragraphs. `name` is the household's name, and `run_ends` is the last step of the run."""
        first, last, spell = self.records[0], self.records[-1], self.deepest_spell()
        means = f"{_count(first['members'], 'person', 'people')}, {_count(first['fields'], 'field', 'fields')}"
        began = "was first recorded" if first["step"] else "began"
        yield f"{name} {began} on {day(first['date'])} with {means}, {self.balances(first)}."
        if "fission" in self.events["kind"] and first["step"]:
            yield "A son founded it. It took over his cash and debt, after he had paid for the house."
        if spell is None:
            lowest = min(self.records, key=lambda record: record["cash"])
            yield (
                f"It had no debt on any recorded date. Its cash was lowest on {day(lowest['date'])}, at "
                f"{self.money(lowest['cash'])}."
            )
        else:
            if len(spells := self.spells()) > 1:
                listed = " ".join(f"({number}) {self.in_brief(one)}" for number, one in enumerate(spells, 1))
                deepest = [one.start for one in spells].index(spell[0]) + 1
                yield f"It had {len(spells)} spells of debt. {listed} The deepest was spell {deepest}, which follows."
            yield from self.tell_spell(*spell)
        since, until = self.window()
        if happened := self.events_in_words(since, until):
            yield f"From {day(since['date'])} to {day(until['date'])}: {happened}."
        if last["step"] == run_ends:
            yield f"It ended with {self.balances(last)}."
        else:
            yield f"{self.ending()} Its last record, on {day(last['date'])}, has {self.balances(last)}."

    def in_brief(self, spell: Spell) -> str:
        """Return a sentence on one period of debt: when it began, its peak, and when it was repaid.

        The sentence also names any events, such as a death, between the last recorded date without debt and the first
        with debt.
        """
        events = self.events.filter(
            pl.col("step").is_between((spell.before or spell.start)["step"] + 1, spell.start["step"])
        )
        after = f", after {_listed(events)}" if events.height else ""
        end = f"was repaid by {day(spell.repaid['date'])}" if spell.repaid else "was never repaid"
        peak = f"{self.money(spell.worst['debt'])} on {day(spell.worst['date'])}"
        return f"A debt from {day(spell.start['date'])}{after}{',' if after else ''} peaked at {peak} and {end}."

    def ending(self) -> str:
        """Return a sentence on when and why the household ceased to exist.

        If the reason is that nobody was left, the sentence also names that day's events, such as a death.
        """
        if self.dissolution is None:
            return "The household came to an end."
        reason, ended = self.dissolution["detail"], f"The household came to an end on {day(self.dissolution['date'])}"
        that_day = self.events.filter(step=self.dissolution["step"])
        if reason == "nobody left":
            return f"{ended}, when nobody was left" + (f" after {_listed(that_day)}." if that_day.height else ".")
        if reason in _ENDINGS:
            return f"{ended}, {_ENDINGS[reason]}."
        return f'{ended}, for the reason "{reason}".' if reason else f"{ended}."

    def tell_spell(self, start: Record, worst: Record) -> Iterator[str]:
        """Yield paragraphs on how a period of debt began, how the debt reached its peak, and when it was repaid.

        `start` and `worst` are the household's recorded states at the start of the period and at the peak.
        """
        if start is not self.records[0]:
            before = self.year_before(start)
            yield (
                f"It was in debt by {day(start['date'])}. On {day(before['date'])} it had {self.balances(before)}. "
                f"In between, {self.where_money_went(before, start)}.{self.what_got_worse(before, start)}"
            )
        if worst is start:
            yield f"That day's {self.money(worst['debt'])} is its highest recorded debt."
        else:
            yield (
                f"The debt went from {self.money(start['debt'])} to a peak of {self.money(worst['debt'])} on "
                f"{day(worst['date'])}. In that time {self.where_money_went(start, worst)}."
            )
        if repaid := next((r for r in self.records if r["step"] > worst["step"] and not r["debt"]), None):
            yield f"It was repaid by {day(repaid['date'])}."

    def where_money_went(self, first: Record, last: Record) -> str:
        """Return text that says what the household gained and lost over a period, with the largest loss first.

        `first` and `last` are the household's recorded states at the two ends of the period.
        """
        flows = self.flows_between(first, last)
        parts = []
        for category, words in {**_ONE_OFF, "interest": "interest"}.items():
            if round(total := flows.pop(category, 0)):
                parts.append((total, f"{words} {'took' if total < 0 else 'brought'} {self.money(abs(total))}"))
        earned, spent = (sum(total for total in flows.values() if total * sign > 0) for sign in (1, -1))
        income = f"{self.money(earned)}" + (f" (led by {_lower(max(flows, key=flows.__getitem__))})" if earned else "")
        costs = f"{self.money(abs(spent))}" + (
            f" (led by {_lower(min(flows, key=flows.__getitem__))})" if spent else ""
        )
        gap = f"{'a gap' if earned + spent < 0 else 'a surplus'} of {self.money(abs(earned + spent))}"
        parts.append((earned + spent, f"an income of {income} against everyday costs of {costs} left {gap}"))
        return "; ".join(words for _, words in sorted(parts))

    def what_got_worse(self, before: Record, start: Record) -> str:
        """Return a sentence that names up to three incomes that fell, or costs that rose, before a debt began.

        `start` is the household's recorded state when it was first in debt, and `before` is its state a year earlier.
        The year between them is compared with the previous year. One-off costs, such as funerals, are left out. Return
        "" if nothing got worse, or if the run has no whole previous year.
        """
        earlier = self.year_before(before)
        if before["step"] - earlier["step"] != start["step"] - before["step"]:
            return ""
        change = Counter(self.flows_between(before, start))
        change.subtract(self.flows_between(earlier, before))
        worse = sorted((total, name) for name, total in change.items() if total < -1 and name not in _ONE_OFF)
        named = ", ".join(f"{_lower(name)} by {self.money(-total)}" for total, name in worse[:_MOST_NAMED])
        return f" Against the year before, these got worse: {named}." if named else ""

    def events_in_words(self, first: Record, last: Record) -> str:
        """Return text that lists the household's events in a period, such as births and deaths, with their dates.

        `first` and `last` are the household's recorded states at the two ends of the period. Events on the date of
        `first` are left out. After eight events, the rest are only counted.
        """
        events = self.events.filter(pl.col("step").is_between(first["step"], last["step"], closed="right"))
        told = list(dict.fromkeys(f"{_lower(k)} ({day(date)})" for k, date in events["kind", "date"].rows()))
        return ", ".join(told[:_MOST_EVENTS]) + (
            f", and {len(told) - _MOST_EVENTS} more" if told[_MOST_EVENTS:] else ""
        )

    def balances(self, record: Record) -> str:
        """Return in words the household's cash, debt and reconstruction loan on one recorded date."""
        debt = f"{self.money(record['debt'])} of debt" if record["debt"] else "no debt"
        loan = record["reconstruction_loan"]
        return f"{self.money(record['cash'])} in cash and {debt}" + (
            f", besides a reconstruction loan of {self.money(loan)}" if loan else ""
        )

    def money(self, amount: float) -> str:
        return f"{self.currency} {amount:,.0f}"


def _listed(events: pl.DataFrame) -> str:
    """Return some events as a list in words, such as "2 deaths and a marriage"."""
    names = []
    for (kind, reason), number in Counter(
        (kind, detail if kind == "emigration" else "") for kind, detail in events["kind", "detail"].rows()
    ).items():
        noun = _lower(kind)
        names.append(
            _DEPARTURES.get(reason) or _NOUNS.get(kind) or (f"a {noun}" if number == 1 else f"{number} {noun}s")
        )
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"


def _lower(category: str) -> str:
    return in_words(category).lower()
