"""The system that runs a scenario's programmes: it lists households, pays them, and counts the cost."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import polars as pl

from ecs_village.config.strikes import can_strike, first_of, month_number, place_of
from ecs_village.errors import SimulationError
from ecs_village.model.hazards import hazards_of, years_of
from ecs_village.model.programmes import COLLECTED, COST, PREMIUM, Programme, programmes_of
from ecs_village.model.systems import System, reactive_as_released
from ecs_village.money.amounts import exact
from ecs_village.randomness import uniform
from ecs_village.running.targeting import BadColumn, census, choose, luck_of, uses_consumption

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

TABLES: dict[str, dict[str, Any]] = {
    "programmes": {"programme": pl.String, "household": pl.Int64, "amount": pl.Float64, "premium": pl.Float64},
    "targeting": {"programme": pl.String, "household": pl.Int64, "is_eligible": pl.Boolean, "is_chosen": pl.Boolean},
}


@attrs.define
class Register:
    """One programme's spells of payments, and the households that are on its list."""

    spells: list[range]
    """The month numbers of each time that it is triggered."""
    covered: range
    """The months between its `from` and `until`, in which it can pay or charge a premium."""
    chosen: list[int] = attrs.Factory(list)
    review_in: int = 0
    """The month number from which the list must be made again."""
    ordered: set[int] = attrs.Factory(set)
    """The households that have standing orders from it."""


class ProgrammeSystem(System):
    """Pays each programme's households on the first of the month, before any of the model's systems.

    Payments are standing orders, so a household counts on those that are still to come once it is on the list. It
    does not foresee being listed.
    """

    every = "month"

    def __init__(self, sim: "Simulation") -> None:
        self.registers = {name: _register(sim, one) for name, one in programmes_of(sim.parameters).items()}
        self.totals = dict.fromkeys(("cost", "paid", "premiums", "eligible", "missed"), 0.0)

    def check_schedule(self, sim: "Simulation") -> None:
        """Refuse an unusable expression, or a model without accounts, before the first step."""
        if sim.clock.step:
            return
        for name, programme in programmes_of(sim.parameters).items():
            households = self._choose(sim, name, programme)[0]["_id"]
            try:
                for household in households[:1]:
                    sim.ledger.account(household)
            except SimulationError:
                place = place_of(sim.scenario, f"programmes.{name}")
                raise place.error(f'"programmes.{name}" cannot pay, since this model keeps no accounts.') from None
        self._measure(sim)

    @reactive_as_released
    def process(self, sim: "Simulation") -> None:
        month = month_number(sim.clock.year, sim.clock.date.month)
        for name, programme in programmes_of(sim.parameters).items():
            register = self.registers[name]
            spells = [spell for spell in register.spells if month in spell and month in register.covered]
            premium = exact(programme.premium) if month in register.covered else 0.0
            is_triggered = not premium and any(month == spell.start for spell in spells)
            if (spells or premium) and (month >= register.review_in or is_triggered):
                self._make_list(sim, name, programme, month)
            households = [one for one in register.chosen if sim.exists(one)] if spells or premium else []
            self._pay(sim, name, programme, households, spells, premium)
        self._measure(sim)
        sim.wake_on(sim.clock.next_on("month"))

    def _choose(self, sim: "Simulation", name: str, programme: Programme) -> tuple[pl.DataFrame, bool]:
        rows, is_provisional = census(sim, sim.scan, with_consumption=uses_consumption(programme.targeting))
        try:
            return choose(rows, programme.targeting, luck_of(sim.seed, name, sim.clock.step)), is_provisional
        except BadColumn as cause:
            key = f"programmes.{name}.who" + ("" if isinstance(programme.who, str) else f".{cause.key}")
            raise place_of(sim.scenario, key).error(f'"{key}" {cause}') from None

    def _make_list(self, sim: "Simulation", name: str, programme: Programme, month: int) -> None:
        """Choose a programme's households. A list that is made before any consumption is known lasts for one month."""
        listed, is_provisional = self._choose(sim, name, programme)
        register = self.registers[name]
        register.chosen = listed.filter("is_chosen")["_id"].to_list()
        register.review_in = month + (1 if is_provisional else programme.review_months)
        for household, is_eligible, is_chosen in listed.iter_rows():
            sim.record("targeting", programme=name, household=household, is_eligible=is_eligible, is_chosen=is_chosen)
            self.totals["eligible"] += is_eligible
            self.totals["missed"] += is_eligible and not is_chosen

    def _pay(
        self,
        sim: "Simulation",
        name: str,
        programme: Programme,
        households: list[int],
        spells: list[range],
        premium: float,
    ) -> None:
        register, amount, until = self.registers[name], 0.0, None
        for household in register.ordered.difference(households):
            for category in (name, name + PREMIUM) if sim.exists(household) else ():
                sim.ledger.order(household, category, 0, "month")
        register.ordered = set(households)
        if spells and households:
            monthly = [programme.pay or _budgeted(programme, spell, len(households)) for spell in spells]
            amount, until = (
                exact(sum(monthly)),
                first_of(min(max(one.stop for one in spells), register.covered.stop) - 1),
            )
        for household in households:
            sim.ledger.order(household, name, amount, "month", until=until)
            if premium:
                sim.ledger.order(household, name + PREMIUM, -premium, "month", until=first_of(register.covered[-1]))
            if amount or premium:
                sim.record("programmes", programme=name, household=household, amount=amount, premium=premium)
        self.totals["paid"] += len(households) * amount
        self.totals["premiums"] += len(households) * premium
        self.totals["cost"] += len(households) * (amount * (1 + programme.overhead) - premium)

    def _measure(self, sim: "Simulation") -> None:
        sim.measure(COST, self.totals["cost"])
        sim.measure("programme_paid", self.totals["paid"])
        sim.measure(COLLECTED, self.totals["premiums"])
        sim.measure(
            "programme_missed", self.totals["missed"] / self.totals["eligible"] if self.totals["eligible"] else None
        )


def _budgeted(programme: Programme, spell: range, households: int) -> float:
    """Return what a budget gives each of some households in one month of a spell, after the overhead."""
    return (programme.budget or 0) / (1 + programme.overhead) / len(spell) / households


def _register(sim: "Simulation", programme: Programme) -> Register:
    """Work out the months in which a programme pays under a run's seed."""
    when, clock = programme.timing, sim.clock
    start, end = when.from_ or clock.date_of(1), when.until or clock.date_of(clock.span - 1)
    covered = range(month_number(start.year, start.month) + (start.day > 1), month_number(end.year, end.month) + 1)
    if when.hazard is not None:
        return Register(list(_triggered(sim, programme)), covered)
    if when.until is None and programme.budget is not None:  # A budget with no end is spent over the run.
        end = clock.date_of(max(clock.steps, 1))
        covered = range(covered.start, month_number(end.year, end.month) + 1)
    return Register([covered], covered)


def _triggered(sim: "Simulation", programme: Programme) -> Iterator[range]:
    """Yield the months of each spell that a hazard, or a false alarm, sets off.

    Programmes with the same rates of error follow the same forecast. The year after the run counts too, since
    payments ahead of it may fall within the run.
    """
    when, years = programme.timing, years_of(sim.clock)
    assert when.hazard is not None
    hazard = hazards_of(sim.parameters)[when.hazard]
    for year in (year for year in range(years.start, years.stop + 1) if can_strike(hazard, year, sim.clock)):
        luck = uniform(sim.seed, "hazard forecast", when.hazard, year)
        if luck >= when.misses if hazard.strikes_in(year, when.hazard, sim.seed) else luck < when.false_alarms:
            first = month_number(year, hazard.month) + when.after_months
            yield range(first, first + (when.for_months or hazard.months))
