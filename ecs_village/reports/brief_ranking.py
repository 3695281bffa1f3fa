"""A brief's ranking of several options: its table, its figures and its sentences on the leader and on ties."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil

import attrs

from ecs_village.config.arm_labels import ARM
from ecs_village.experiments.impacts.phrases import listed
from ecs_village.files.tables.wording import counted
from ecs_village.reports import brief_charts
from ecs_village.reports.brief_content import (
    BASE,
    Estimate,
    Outcome,
    Picture,
    Table,
    TableRow,
    Title,
    capitalised,
    shortened,
    width_of,
    with_unit,
)
from ecs_village.reports.brief_titles import Choice

_LETTERS_IN_A_LINE = 42
_MOST_ROWS = 10
_MOST_NUMBERED = 5
_MOST_POINTS = 40
_MOST_TITLED = 2


@attrs.frozen
class Option:
    """One of the scenarios that a brief ranks, such as a policy, with its cost and its change from the base case."""

    name: str
    """Its name in the results' tables, which is never shown."""
    title: Title
    estimate: Estimate
    cost: float | None = None
    may_be_best: bool = False
    is_over_budget: bool = False
    is_cut_off: bool = False
    """True if some of its payments fall after the end of the run, so that `cost` is too low."""


@attrs.frozen
class Ranking:
    """The scenarios (options) that a brief compares, best first, with methods that write its sentences and table."""

    options: Sequence[Option]
    outcome: Outcome
    noun: str
    """What the reader calls them: "option" if they are things to choose, and otherwise "case"."""
    table_lines: int
    """The height that the table's rows may take, in lines of text."""
    cost_title: str = "Cost for the village"
    cost_unit: str = ""
    budget: float | None = None
    knows_better: bool = True
    """False if nothing says whether more of the outcome is better. The highest then comes first."""
    costs_are_extra: bool = False
    """True if each cost is what an option adds to the cost of another scenario, and not its whole cost."""

    def label(self, option: Option) -> str:
        """Return what the brief calls an option, which is a noun and its rank, such as "option 2"."""
        return f"{self.noun} {self._number(option)}"

    def mention(self, option: Option) -> str:
        """Return what a sentence calls an option, such as "option 2".

        If the brief's table has no row for the option, the option's title follows in brackets.
        """
        is_shown = option in self.shown()
        return self.label(option) if is_shown else f"{self.label(option)} (“{shortened(str(option.title), 160)}”)"

    def named(self, option: Option) -> str:
        """Return an option's rank and title as the start of a sentence, such as 'Option 1, “Cash transfers”,'."""
        return f"{capitalised(self.label(option))}, “{option.title.text}”,"

    def money(self, amount: float) -> str:
        """Write a cost with its unit. A negative cost is written as a saving."""
        text = with_unit(abs(amount), self.cost_unit or self.outcome.currency, self.outcome.currency)
        return f"a saving of {text}" if amount < 0 else text

    def improves(self, option: Option) -> bool:
        return self.outcome.is_clear(option.estimate) and self.outcome.gain(option.estimate) > 0

    def harms(self, option: Option) -> bool:
        return self.outcome.is_clear(option.estimate) and self.outcome.gain(option.estimate) < 0

    def headline(self, within: str = "") -> str:
        """Return the brief's headline, which says which option ranks first and what effect that option has.

        `within` is text to insert if there is a budget, such as " within the budget".
        """
        first = self.options[0]
        is_tied = any(one.may_be_best for one in self.options[1:])
        named, does = self.named(first), self.outcome.sentence("It", first.estimate)
        if not any(one.estimate.value or one.estimate.has_range for one in self.options):
            return f"No {self.noun} makes any difference to {self.outcome.name}."
        if not self.knows_better:
            return f"{named} gives the highest figure. {does}"
        if self.improves(first):
            lead = f"ranks first{within}, but not clearly" if is_tied else f"does best{within}"
            return f"{named} {lead}. {does}"
        if self.harms(first) and all(self.harms(one) for one in self.options if not one.is_over_budget):
            return f"Every {self.noun}{within} does worse than {BASE}. {named} ranks first. {does}"
        if gains := [one for one in self.options if self.improves(one) and not one.is_over_budget]:
            others = f"{capitalised(self.numbered(gains))} {'do' if gains[1:] else 'does'} show a clear gain."
            return f"{named} ranks first{within}, but its gain is not certain. {does} {others}"
        return f"No {self.noun}{within} is shown to do better than {BASE}. {named} ranks first. {does}"

    def ties(self) -> Iterator[str]:
        """Yield sentences on whether the top-ranked option is clearly ahead, or which other options may be as good.

        An option that may be as good could save money. The cheapest of them is therefore named, if it costs over 10%
        less than the top-ranked one. It is not named if some of its payments fall after the end of the run, because its
        cost is then understated.
        """
        first, *others = self.options
        if not (rivals := [one for one in others if not one.is_over_budget]):
            return
        if not (tied := [one for one in rivals if one.may_be_best]):
            if self.outcome.is_one_run:
                yield "With only one repeat, the order may be due to chance."
            else:
                yield f"{capitalised(self.label(first))} is clearly ahead of {self.label(rivals[0])}."
            return
        names = capitalised(self.numbered(tied))
        if all(one.estimate == first.estimate for one in tied):
            yield f"{names} gave the same result as {self.label(first)}."
        else:
            good = "good" if self.knows_better else "high"
            yield f"{names} may be as {good} as {self.label(first)}, so their order is not certain."
        cost, cheapest = min(((one.cost, one) for one in tied if one.cost), key=lambda pair: pair[0], default=(0, None))
        if cheapest is not None and not cheapest.is_cut_off and 0 < cost < 0.9 * (first.cost or 0):
            costs = "has the least extra cost" if self.costs_are_extra else "costs least"
            yield f"Of these, {self.mention(cheapest)} {costs}, at {self.money(cost)}."

    def late_payments(self) -> Iterator[str]:
        """Yield sentences that name the options which have payments after the end of the run, if there are any."""
        if not (late := [one for one in self.options if one.is_cut_off]):
            return
        if len(late) <= _MOST_TITLED:
            names = listed([f"{self.label(one)} (“{shortened(str(one.title), 70)}”)" for one in late])
        elif len(late) == len(self.options):
            names = f"all the {self.noun}s"
        else:
            names = self.numbered(late).removeprefix("another ")
        looks = "look cheaper than they are" if late[1:] else "looks cheaper than it is"
        yield f"{capitalised(names)} {looks}."
        yield "Some payments fall after the end of the simulation, and count in neither the cost nor the change."

    def worst(self) -> Iterator[str]:
        """Yield sentences on the lowest-ranked scenario, if it is clearly worse than the base case.

        This is done only when the brief compares events, such as shocks. Nothing is yielded when it compares policies
        for the reader to choose from.
        """
        if len(self.options) > 1 and self.harms(last := self.options[-1]) and self.noun == "case":
            doubt = ", but not clearly" if last.estimate.overlaps(self.options[-2].estimate) else ""
            yield f"{capitalised(self.label(last))} ranks last{doubt}. {self.outcome.sentence('It', last.estimate)}"

    def numbered(self, options: Sequence[Option]) -> str:
        """Name some options by their ranks, as in "options 2, 3 and 5".

        If there are more than five, only their number is given, as in "another 7 options". The same is done for several
        options if any of them has no row in the brief's table, since the reader could not look up its rank.
        """
        if len(options) == 1:
            return self.mention(options[0])
        if len(options) > _MOST_NUMBERED or not set(options) <= set(self.shown()):
            return f"another {counted(len(options), self.noun)}"
        return f"{self.noun}s {listed([self._number(one) for one in options])}"

    def shown(self) -> list[Option]:
        """Return the options that get a row in the brief's table: the best ones, as many as there is room for.

        The lowest-ranked option is included too if the brief's text mentions it (see `worst`).
        """
        last = [self.options[-1]] if any(self.worst()) else []
        kept, lines = list[Option](), sum(map(self._lines, last))
        for option in self.options[: min(len(self.options), _MOST_ROWS) - len(last)]:
            if (lines := lines + self._lines(option)) > self.table_lines and len(kept + last) >= 2:
                break
            kept.append(option)
        return kept + last

    def table(self, note: str = "") -> Table:
        """Return the brief's table of the ranked options that there is room for.

        The footnote says how many options are left out, and ends with the text in `note`.
        """
        shown, has_costs = self.shown(), any(one.cost for one in self.options)
        has_ranges, rows = any(one.estimate.has_range for one in shown), []
        for one in shown:
            cells = [capitalised(self.outcome.change(one.estimate.value))]
            if has_ranges:
                cells.append(self.outcome.range(one.estimate) or "-")
            if has_costs:
                cost = "-" if one.cost is None else capitalised(self.money(one.cost))
                marks = {"over budget": one.is_over_budget, "more falls due later": one.is_cut_off}
                remark = ", ".join(mark for mark, applies in marks.items() if applies)
                cells.append(f"{cost} ({remark})" if remark else cost)
            rows.append(TableRow(one.title, cells, self._number(one), one.may_be_best))
        headings = [capitalised(self.noun), capitalised(self.outcome.name)]
        headings += ["Likely range"] if has_ranges else []
        headings += [self.cost_title] if has_costs else []
        notes, order = [f"Changes are from {BASE}."], "best" if self.knows_better else "highest"
        if sum(one.may_be_best for one in self.options) > 1:
            notes.append(f"Any shaded {self.noun} may be the {order}.")
        if rest := [one for one in self.options if one not in shown]:
            notes.append(f"{counted(len(rest), f'more {self.noun} is', f'more {self.noun}s are')} not shown.")
            if hidden := sum(one.may_be_best for one in rest):
                notes.append(f"Of those, {hidden:,} may also be the {order}.")
            if over := sum(one.is_over_budget for one in rest):
                notes.append(f"Of those not shown, {counted(over, 'is', 'are')} over the budget.")
        return Table(f"The {self.noun}s ranked, {order} first", headings, rows, " ".join([*notes, note]).strip())

    def pictures(self, *, with_costs: bool = True) -> list[Picture]:
        """Return the brief's figures of the ranking. The first is a bar chart of the effect of each option in the
        table.

        If `with_costs` is true and any option has a cost, a scatter plot of cost against effect follows.
        """
        shown, outcome = self.shown(), self.outcome
        labels = {capitalised(self.label(one)): one for one in shown}
        marked = [label for label, one in labels.items() if one.may_be_best]
        chart = brief_charts.bars({label: one.estimate for label, one in labels.items()}, outcome, marked)
        caption = "Each line is a likely range. " if any(one.estimate.has_range for one in shown) else ""
        if self.knows_better:
            caption += f"Further to the {'right' if outcome.more_is_better else 'left'} is better."
        title = f"What each {self.noun} does to {outcome.name}"
        pictures = [Picture(title, caption, chart, min(60 + 18 * len(shown), 190))]
        costed = [one for one in self.options if one.cost is not None][:_MOST_POINTS]
        if with_costs and any(one.cost for one in costed):
            points = {self._number(one): (one.cost or 0, one.estimate) for one in costed}
            unit = (self.cost_unit or outcome.currency).removeprefix("money")
            axis = f"{self.cost_title} ({unit})" if unit else self.cost_title
            marked = [self._number(one) for one in costed if one.may_be_best]
            numbers = [self._number(one) for one in shown]
            chart = brief_charts.cost_against_change(points, outcome, axis, self.budget, marked, numbers)
            way = f" {'Higher' if outcome.more_is_better else 'Lower'} is better." if self.knows_better else ""
            blue = " Blue ones may be the best." if marked and self.knows_better else ""
            rest = " Only those in the table are numbered." if set(points) - set(numbers) else ""
            pictures.append(Picture("What the money buys", f"Each point is one {self.noun}.{way}{blue}{rest}", chart))
        return pictures

    def _number(self, option: Option) -> str:
        return str(self.options.index(option) + 1)

    def _lines(self, option: Option) -> float:
        """Estimate the height of an option's row in lines of text, with its padding."""
        title = sum(ceil(width_of(text) / _LETTERS_IN_A_LINE) for text in (option.title.text, option.title.details))
        cells = (
            ceil(width_of(self.outcome.change(option.estimate.value)) / 17),
            1 + (option.is_over_budget or (option.cost or 0) < 0) + option.is_cut_off,
        )
        return max(title, *cells, ceil(width_of(self.outcome.range(option.estimate)) / 22)) + 0.4


def best_first(options: Sequence[Option], outcome: Outcome) -> list[Option]:
    """Sort options from the best to the worst for an outcome, and set `may_be_best` on each.

    An option may be the best if its confidence interval overlaps that of the top-ranked option. This test finds ties
    more often than a formal test would.

    The runs may have been repeated too few times to give an interval for an option, or for the top-ranked one. The two
    cannot then be told apart, so that option may also be the best.
    """
    first, *_ = ordered = sorted(options, key=lambda one: -outcome.gain(one.estimate))

    def may_be_best(estimate: Estimate) -> bool:
        lacks_a_range = None in (estimate.low, first.estimate.low) and not outcome.is_one_run
        return lacks_a_range or estimate.overlaps(first.estimate)

    return [attrs.evolve(one, may_be_best=may_be_best(one.estimate)) for one in ordered]


def distinct(choices: Mapping[str, Choice], results: Mapping[str, object]) -> dict[str, Choice]:
    """Drop duplicate scenarios, so that a brief does not rank the same option several times.

    Duplicates arise when a varied parameter has no effect in one of the scenarios under `arms`. For example, trying
    three budgets for a programme gives three identical versions of the scenario with no programme. Only one is kept,
    and the budget is no longer listed among its values.

    `choices` maps each scenario's name to its entry of `arms` and its varied values. `results` maps the same names to
    the scenarios' results, in any form that can be compared with `==`.
    """
    if len({choice.get(ARM) for choice in choices.values()}) < 2:
        return dict(choices)

    def matters(key: str, arm: int) -> bool:
        outcomes: dict[tuple[int, ...], list[object]] = {}
        for name, choice in choices.items():
            if choice[ARM] == arm:
                others = tuple(place for other, place in choice.items() if other != key)
                outcomes.setdefault(others, []).append(results[name])
        is_compared = any(len(own) > 1 for own in outcomes.values())
        return not is_compared or any(one != own[0] for own in outcomes.values() for one in own)

    pairs = {(key, choice[ARM]) for choice in choices.values() for key in choice}
    idle = {(key, arm) for key, arm in pairs if key != ARM and not matters(key, arm)}
    kept: dict[str, Choice] = {}
    for name, choice in choices.items():
        if (
            own := {key: place for key, place in choice.items() if (key, choice[ARM]) not in idle}
        ) not in kept.values():
            kept[name] = own
    return kept
