"""Programmes, which pay chosen households regularly, or when a hazard strikes or is forecast."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from ecs_village.clock import Clock, Unit
from ecs_village.model.hazards import OWN
from ecs_village.model.parameters import Parameters, parameter

COST = "programme_cost"
"""The name of the summary statistic for the cost of a run's programmes, including overheads and net of premiums."""
COLLECTED = "programme_premiums"
"""The name of the summary statistic for the premiums that households paid."""
CUT_OFF = "programme_months_cut_off"
"""The name of the summary statistic for months of payment that were triggered in the run, but fall after its end."""
PREMIUM = "_premium"
"""The suffix that is added to a programme's name to make the ledger category of its premiums."""


def _share(default: float | None, about: str) -> Any:
    """Declare a parameter of a programme (a cash transfer or insurance) whose value is a fraction from 0 to 1."""
    return parameter(default, about=about, unit="share", source=OWN, low=0, high=1)


def _money(default: float | None, about: str, per: str = "") -> Any:
    """Declare a parameter of a programme (a cash transfer or insurance) whose value is an amount of money.

    `per` is added to the end of the unit, as in " per month".
    """
    return parameter(default, about=about, unit=f"{{currency}}{per}", source=OWN, low=0, high=1e15)


@attrs.frozen
class When(Parameters):
    """The settings that decide in which months a programme (a cash transfer or insurance) pays."""

    hazard: str | None = parameter(None, about="The hazard that triggers the programme", source=OWN)
    after_months: int = parameter(
        0,
        about="The time from the hazard's start to the first payment. A negative number pays ahead, on a forecast",
        unit="months",
        source=OWN,
        low=-12,
        high=120,
    )
    for_months: int | None = parameter(
        None, about="The number of payments. Null is the hazard's length", unit="months", source=OWN, low=1, high=1200
    )
    misses: float = _share(0.0, "The share of the hazard's strikes that the trigger misses, so that nothing is paid")
    false_alarms: float = _share(0.0, "The share of years without a strike in which the programme pays anyway")
    from_: dt.date | None = parameter(None, about="Nothing is paid before this date. Write it as `from`", source=OWN)
    until: dt.date | None = parameter(None, about="Nothing is paid after this date", source=OWN)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for key in ("after_months", "for_months", "misses", "false_alarms") if self.hazard is None else ():
            if getattr(self, key):
                yield (
                    key,
                    (
                        "applies only to a programme that is triggered by a hazard. "
                        "Name the hazard under `when.hazard`, or remove this key."
                    ),
                )
        if self.from_ is not None and self.until is not None and self.until < self.from_:
            yield "until", f"({self.until}) is before `from` ({self.from_})."
        elif self.until is not None and clock.last_step_until(self.until) < 1:
            yield "until", f"({self.until}) is before the run starts on {clock.start}. Give a later date."


@attrs.frozen
class Who(Parameters):
    """The households that a programme (a cash transfer or insurance) aims to reach, and how accurately it does so."""

    where: str | None = parameter(None, about="An expression that is true of the households to be paid", source=OWN)
    lowest: str | None = parameter(
        None, about="A column or expression. Households with its lowest values are chosen", source=OWN
    )
    highest: str | None = parameter(
        None, about="A column or expression. Households with its highest values are chosen", source=OWN
    )
    share: float | None = _share(None, "With `lowest` or `highest`, the share of households that are chosen")
    proxy: tuple[str, ...] = parameter(
        (),
        about="The columns for a proxy means test, which ranks households by a regression of the value on them",
        source=OWN,
    )
    error: float = _share(0.0, "The share of chosen households that are swapped at random for others")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        is_ranked = self.lowest is not None or self.highest is not None
        if self.lowest is not None and self.highest is not None:
            yield (
                "highest",
                (
                    "cannot be given with `lowest`. Keep one, and set the other to null. "
                    "Households can be ranked in only one way."
                ),
            )
        if not is_ranked and self.where is None:
            yield (
                "where",
                (
                    "is needed, or else `lowest` or `highest`, to say which households are paid. "
                    "When `who` has keys such as `error`, put the condition that selects households under `where`."
                ),
            )
        for key in ("where", "lowest", "highest"):
            if (text := getattr(self, key)) is not None and not text.strip():
                yield key, "is empty. Give a column or an expression. It selects or ranks the households to pay."
        if is_ranked and self.share is None:
            yield "share", "is needed, to say what fraction of the households are chosen, such as 0.2."
        for key in ("share", "proxy") if not is_ranked else ():
            if getattr(self, key) not in (None, ()):
                yield key, "needs `lowest` or `highest`, to say how households are ranked."


@attrs.frozen
class Programme(Parameters):
    """A cash transfer or an insurance scheme, which pays chosen households on the first day of some months."""

    pay: float | None = _money(None, "The amount paid to each chosen household", " per month")
    budget: float | None = _money(None, "In place of `pay`, the total to spend on each trigger, including overhead")
    when: When | None = parameter(None, about="When the programme pays. Null means every month", source=OWN)
    who: str | Who | None = parameter(None, about="Which households are paid. Null means all of them", source=OWN)
    overhead: float = parameter(0.0, about="The extra cost of paying out one unit of money", source=OWN, low=0, high=10)
    premium: float = _money(0.0, "The premium that each chosen household pays, even with no payout", " per month")
    review_months: int = parameter(
        12,
        about="How long a list of chosen households is used before they are chosen again",
        unit="months",
        source=OWN,
        low=1,
        high=12_000,
    )

    @property
    def timing(self) -> When:
        """The programme's `when` settings, which say in which months it pays. By default it pays every month."""
        return self.when or When()

    @property
    def targeting(self) -> Who | None:
        """The programme's `who` settings, which say which households it pays, or None if it pays them all.

        A scenario may give `who` as just the text of a condition that households must meet. The result is then
        `Who(where=that_text)`.
        """
        return Who(where=self.who) if isinstance(self.who, str) else self.who

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.pay is None and self.budget is None:
            yield "pay", "is needed, or else a `budget`, to say how much the programme pays."
        if self.pay is not None and self.budget is not None:
            yield "budget", "cannot be given with `pay`. Keep one, and set the other to null."
        if clock.unit is Unit.YEAR:
            yield "pay", "is monthly, and this model steps by year. Programmes need a daily or monthly model."


def programmes_of(parameters: Parameters) -> dict[str, Programme]:
    """Return a scenario's programmes (its cash transfers and insurance schemes) by name.

    The result is empty if the scenario has no programmes, or if the user's own code uses the name `programmes` for an
    unrelated group of parameters.
    """
    table = getattr(parameters, "programmes", None)
    return {name: one for name, one in table.items() if isinstance(one, Programme)} if isinstance(table, dict) else {}


def less_unpaid(statistics: Mapping[str, Any], unpaid: float) -> dict[str, Any]:
    """Return a run's summary statistics, corrected for insurance premiums that households were charged but did not pay.

    The amount `unpaid` is subtracted from the premiums collected, and is added to the programmes' net cost. If `unpaid`
    is more than the premiums collected, only the amount of those premiums is moved.
    """
    if not unpaid or not {COST, COLLECTED} <= statistics.keys():
        return dict(statistics)
    lost = min(unpaid, statistics[COLLECTED])
    return {**statistics, COST: statistics[COST] + lost, COLLECTED: statistics[COLLECTED] - lost}
