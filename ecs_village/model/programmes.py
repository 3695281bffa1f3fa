"""Programmes: payments to chosen households that are regular, or are triggered by a hazard or its forecast."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from ecs_village.clock import Clock, Unit
from ecs_village.model.hazards import OWN
from ecs_village.model.parameters import Parameters, parameter

COST = "programme_cost"
"""The summary's statistic of what a run's programmes cost, with their overheads and less their premiums."""
COLLECTED = "programme_premiums"
"""The summary's statistic of the premiums that households paid."""
CUT_OFF = "programme_months_cut_off"
"""The summary's statistic of the months of payment that were triggered within the run, but fall after its end."""
PREMIUM = "_premium"
"""The end of the ledger's category for a programme's premiums, which starts with its name."""


def _share(default: float | None, about: str) -> Any:
    return parameter(default, about=about, unit="share", source=OWN, low=0, high=1)


def _money(default: float | None, about: str, per: str = "") -> Any:
    return parameter(default, about=about, unit=f"{{currency}}{per}", source=OWN, low=0, high=1e15)


@attrs.frozen
class When(Parameters):
    """The months in which a programme pays."""

    hazard: str | None = parameter(None, about="The hazard that triggers it", source=OWN)
    after_months: int = parameter(
        0,
        about="From the start of the hazard to the first payment. A negative number follows a forecast",
        unit="months",
        source=OWN,
        low=-12,
        high=120,
    )
    for_months: int | None = parameter(
        None, about="The number of payments. Null is the hazard's length", unit="months", source=OWN, low=1, high=1200
    )
    misses: float = _share(0.0, "The strikes that the forecast or trigger misses, and for which nothing is paid")
    false_alarms: float = _share(0.0, "The years without a strike in which it pays all the same")
    from_: dt.date | None = parameter(None, about="Nothing is paid before this date. Write it as `from`", source=OWN)
    until: dt.date | None = parameter(None, about="Nothing is paid after this date", source=OWN)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for key in ("after_months", "for_months", "misses", "false_alarms") if self.hazard is None else ():
            if getattr(self, key):
                yield key, "is for a programme that a `hazard` triggers, and none is named."
        if self.from_ is not None and self.until is not None and self.until < self.from_:
            yield "until", f"({self.until}) is before `from` ({self.from_})."
        elif self.until is not None and clock.last_step_until(self.until) < 1:
            yield "until", f"({self.until}) is before the run starts on {clock.start}."


@attrs.frozen
class Who(Parameters):
    """The households that a programme means to reach, and how well it finds them."""

    where: str | None = parameter(None, about="An expression that is true of them", source=OWN)
    lowest: str | None = parameter(None, about="A column or expression in which they are lowest", source=OWN)
    highest: str | None = parameter(None, about="A column or expression in which they are highest", source=OWN)
    share: float | None = _share(None, "With `lowest` or `highest`, the share of households that are chosen")
    proxy: tuple[str, ...] = parameter(
        (), about="Columns on which that value is regressed, so that the fitted score chooses in its place", source=OWN
    )
    error: float = _share(0.0, "The chosen households that are swapped at random for others")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        is_ranked = self.lowest is not None or self.highest is not None
        if self.lowest is not None and self.highest is not None:
            yield "highest", "cannot be given with `lowest`. Keep one, and set the other to null."
        if not is_ranked and self.where is None:
            yield (
                "where",
                "is needed, or else `lowest` or `highest`. Beside other keys, an expression goes under `where`.",
            )
        for key in ("where", "lowest", "highest"):
            if (text := getattr(self, key)) is not None and not text.strip():
                yield key, "is empty. Give a column or an expression."
        if is_ranked and self.share is None:
            yield "share", "is needed, to say how many households are chosen."
        for key in ("share", "proxy") if not is_ranked else ():
            if getattr(self, key) not in (None, ()):
                yield key, "needs `lowest` or `highest`, to say how households are ranked."


@attrs.frozen
class Programme(Parameters):
    """Money that is paid to households on the first of some months."""

    pay: float | None = _money(None, "Paid to each chosen household", " per month")
    budget: float | None = _money(None, "In place of `pay`, the total each time that it is triggered, with overhead")
    when: When | None = parameter(None, about="When it pays. Null is always", source=OWN)
    who: str | Who | None = parameter(None, about="Whom it pays. Null is everyone", source=OWN)
    overhead: float = parameter(0.0, about="What it costs to pay out one unit of money", source=OWN, low=0, high=10)
    premium: float = _money(0.0, "What each chosen household pays in, whether or not it is paid", " per month")
    review_months: int = parameter(
        12, about="How long a list of chosen households stands", unit="months", source=OWN, low=1, high=12_000
    )

    @property
    def timing(self) -> When:
        return self.when or When()

    @property
    def targeting(self) -> Who | None:
        return Who(where=self.who) if isinstance(self.who, str) else self.who

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.pay is None and self.budget is None:
            yield "pay", "is needed, or else a `budget`."
        if self.pay is not None and self.budget is not None:
            yield "budget", "cannot be given with `pay`. Keep one, and set the other to null."
        if clock.unit is Unit.YEAR:
            yield "pay", "is monthly, and this model steps by year."


def programmes_of(parameters: Parameters) -> dict[str, Programme]:
    """Return a scenario's programmes by name. A user's own group that is called `programmes` holds none."""
    table = getattr(parameters, "programmes", None)
    return {name: one for name, one in table.items() if isinstance(one, Programme)} if isinstance(table, dict) else {}


def less_unpaid(statistics: Mapping[str, Any], unpaid: float) -> dict[str, Any]:
    """Return a run's measured statistics, with any premiums that were never paid added to the cost."""
    if not unpaid or not {COST, COLLECTED} <= statistics.keys():
        return dict(statistics)
    lost = min(unpaid, statistics[COLLECTED])
    return {**statistics, COST: statistics[COST] + lost, COLLECTED: statistics[COLLECTED] - lost}
