"""The system that runs a scenario's programmes: it lists households, pays them, and counts the cost."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs
import polars as pl

from ecs_village.config.strikes import can_strike, first_of, month_number, months_of, place_of
from ecs_village.errors import SimulationError, VillageNote
from ecs_village.model.hazards import hazards_of, years_of
from ecs_village.model.programmes import COLLECTED, COST, CUT_OFF, PREMIUM, Programme, Who, programmes_of
from ecs_village.model.systems import System, reactive_as_released
from ecs_village.money.amounts import exact
from ecs_village.randomness import uniform
from ecs_village.running.targeting import CONSUMPTION, BadColumn, census, choose, luck_of, uses_consumption

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

TABLES: dict[str, dict[str, Any]] = {
    "programmes": {"programme": pl.String, "household": pl.Int64, "amount": pl.Float64, "premium": pl.Float64},
    "targeting": {"programme": pl.String, "household": pl.Int64, "is_eligible": pl.Boolean, "is_chosen": pl.Boolean},
}


@attrs.define
class Spell:
    """One period of payments by an aid or insurance programme, such as the months that follow one drought."""

    months: range
    """The months in which the programme pays, as serial numbers from `month_number`."""
    struck: int
    """The month in which the hazard strikes, or the month of the first payment if that is earlier."""
    is_insurance: bool = False
    insured: list[int] = attrs.Factory(list)
    """The households that were insured in the month `struck`. They are paid even if the list changes later."""


@attrs.define
class Register:
    """The months in which one aid or insurance programme pays, and the households that it has currently chosen."""

    spells: list[Spell]
    covered: range
    """The months between the programme's `from` and `until`."""
    chosen: list[int] = attrs.Factory(list)
    has_chosen: bool | None = None
    """Whether the programme has ever chosen a household. It is None until the programme first makes its list."""
    review_in: int = 0
    """The serial number of the month from which the programme must choose its households again."""
    ordered: set[int] = attrs.Factory(set)
    """The households that have standing orders from this programme."""


class ProgrammeSystem(System):
    """Pays the households that each aid or insurance programme has chosen, on the first of the month.

    It runs before the model's own systems. Once a household has been chosen, its forecasts of cash include the payments
    that are still to come. A household does not expect any payment before it is chosen.
    """

    every = "month"

    def __init__(self, sim: "Simulation") -> None:
        self.registers = {name: _new_register(sim, one) for name, one in programmes_of(sim.parameters).items()}
        self.totals = dict.fromkeys(("cost", "paid", "premiums", "eligible", "missed"), 0.0)
        self.totals["cut off"] = _months_cut_off(sim, self.registers)

    def check_schedule(self, sim: "Simulation") -> None:
        """Check before the first step that each aid or insurance programme can run, and raise an error if not.

        A programme cannot run if its setting `who`, which selects the households, is invalid, or if the model's
        households have no accounts to pay into.
        """
        if sim.clock.step:
            return
        for name, programme in programmes_of(sim.parameters).items():
            households = self._choose(sim, name, programme)[0]["_id"]
            try:
                for household in households[:1]:
                    sim.ledger.account(household)
            except SimulationError:
                place = place_of(sim.scenario, f"programmes.{name}")
                raise place.error(
                    f'"programmes.{name}" cannot pay, since this model keeps no accounts of money for its households. '
                    "Remove the programme, or use a model that has accounts."
                ) from None
        self._measure(sim)

    @reactive_as_released
    def process(self, sim: "Simulation") -> None:
        month = month_number(sim.clock.year, sim.clock.date.month)
        for name, programme in programmes_of(sim.parameters).items():
            register = self.registers[name]
            premium = exact(programme.premium) if month in register.covered else 0.0
            spells = [spell for spell in register.spells if month in spell.months]
            by_list = [spell for spell in spells if not spell.is_insurance]
            is_triggered = not premium and any(month == spell.months.start for spell in by_list)
            if (by_list or premium) and (month >= register.review_in or is_triggered):
                self._make_list(sim, name, programme, month)
            for spell in register.spells:
                if spell.struck == month:
                    spell.insured = register.chosen
            self._pay(sim, name, programme, spells, premium)
            if register.has_chosen is False and sim.clock.next_on("month") > sim.clock.steps:
                message = (
                    f"programmes.{name} chose no household in the whole of a run. If you did not intend that, check "
                    f"programmes.{name}.who, which says who qualifies."
                )
                warnings.warn(message, VillageNote, stacklevel=1)
        self._measure(sim)
        sim.wake_on(sim.clock.next_on("month"))

    def _choose(self, sim: "Simulation", name: str, programme: Programme) -> tuple[pl.DataFrame, bool]:
        """Return a table of the households that an aid programme would choose now, and whether that is provisional.

        The choice is provisional if the programme selects by consumption, but no consumption has been observed yet.
        Wealth is then used instead.
        """
        rows, is_provisional = census(sim, sim.scan, with_consumption=uses_consumption(programme.targeting))
        try:
            return choose(rows, programme.targeting, luck_of(sim.seed, name, sim.clock.step)), is_provisional
        except BadColumn as cause:
            key = f"programmes.{name}.who" + ("" if isinstance(programme.who, str) else f".{cause.key}")
            raise place_of(sim.scenario, key).error(f'"{key}" {cause}') from None

    def _make_list(self, sim: "Simulation", name: str, programme: Programme, month: int) -> None:
        """Choose the households that an aid programme will pay, and record the choice in the table `targeting`.

        The choice normally lasts for the number of months in the programme's setting `review_months`.

        Early in a run, a programme may need households' consumption before any has been observed. It then makes a
        temporary choice, for one month. If it ranks households by consumption, it ranks them by wealth instead. If it
        filters them by consumption (in its setting `where`), it chooses nobody.
        """
        listed, is_provisional = self._choose(sim, name, programme)
        if is_provisional and CONSUMPTION in ((programme.targeting or Who()).where or ""):
            listed = listed.clear()  # Wealth can stand in for consumption in a ranking, but not against a threshold.
        register = self.registers[name]
        register.chosen = listed.filter("is_chosen")["_id"].to_list()
        register.has_chosen = bool(register.has_chosen or register.chosen)
        register.review_in = month + (1 if is_provisional else programme.review_months)
        for household, is_eligible, is_chosen in listed.iter_rows():
            sim.record("targeting", programme=name, household=household, is_eligible=is_eligible, is_chosen=is_chosen)
            self.totals["eligible"] += is_eligible
            self.totals["missed"] += is_eligible and not is_chosen

    def _pay(self, sim: "Simulation", name: str, programme: Programme, spells: list[Spell], premium: float) -> None:
        """Set up this month's payments from an aid or insurance programme, and the premiums that households pay.

        `spells` are the programme's periods of payment that include this month. The recurring payments of households
        that no longer qualify are cancelled.
        """
        register = self.registers[name]
        amounts, last_months = _payments(sim, programme, spells, register.chosen)
        charged = {household for household in register.chosen if premium and sim.exists(household)}
        for household in sorted(filter(sim.exists, {*register.ordered, *amounts, *charged})):
            amount, own_premium = exact(amounts.get(household, 0.0)), premium if household in charged else 0.0
            until = first_of(last_months[household]) if household in amounts else None
            sim.ledger.order(household, name, amount, "month", until=until)
            if programme.premium:
                sim.ledger.order(household, name + PREMIUM, -own_premium, "month", until=first_of(register.covered[-1]))
            if amount or own_premium:
                sim.record("programmes", programme=name, household=household, amount=amount, premium=own_premium)
            self.totals["paid"] += amount
            self.totals["premiums"] += own_premium
            self.totals["cost"] += amount * (1 + programme.overhead) - own_premium
        register.ordered = {*amounts, *charged}

    def _measure(self, sim: "Simulation") -> None:
        """Add five statistics about the aid and insurance programmes so far to the run's summary.

        Three are totals of money: the programmes' cost, their payments and the premiums collected. The fourth is the
        share of eligible households that were not chosen. The fifth is the number of months of payment that a hazard
        has triggered but that fall after the end of the run.
        """
        sim.measure(COST, self.totals["cost"])
        sim.measure(CUT_OFF, self.totals["cut off"])
        sim.measure("programme_paid", self.totals["paid"])
        sim.measure(COLLECTED, self.totals["premiums"])
        sim.measure(
            "programme_missed", self.totals["missed"] / self.totals["eligible"] if self.totals["eligible"] else None
        )


def _payments(
    sim: "Simulation", programme: Programme, spells: list[Spell], listed: list[int]
) -> tuple[dict[int, float], dict[int, int]]:
    """Return two dictionaries by household: what an aid programme pays it this month, and its last month of payment.

    `spells` are the periods of payment that include this month, such as one for each recent drought. `listed` are the
    chosen households. If the programme has a `budget`, it shares out the whole budget for each period, so two
    overlapping droughts pay twice. If it has a fixed `pay` for each household, it pays that amount once a month,
    however many periods overlap.
    """
    amounts: dict[int, float] = {}
    last_months: dict[int, int] = {}
    for spell in spells:
        households = list(filter(sim.exists, spell.insured if spell.is_insurance else listed))
        for household in households:
            if programme.budget is None:
                amounts[household] = programme.pay or 0.0
            else:
                share = programme.budget / (1 + programme.overhead) / len(spell.months) / len(households)
                amounts[household] = amounts.get(household, 0.0) + share
            last_months[household] = max(last_months.get(household, 0), spell.months[-1])
    return amounts, last_months


def _months_cut_off(sim: "Simulation", registers: dict[str, Register]) -> int:
    """Count the months of aid or insurance payments that fall after the end of the run.

    For example, if a drought late in the run triggers six months of aid and the run ends after two, the count is 4.
    Only programmes that a hazard triggers are counted, and only if the hazard or the first payment comes within the
    run.
    """
    end, programmes = sim.clock.date_of(sim.clock.steps), programmes_of(sim.parameters)
    last = month_number(end.year, end.month)
    triggered = (one for name, own in registers.items() if programmes[name].timing.hazard for one in own.spells)
    return sum(month > last for spell in triggered if spell.struck <= last for month in spell.months)


def _new_register(sim: "Simulation", programme: Programme) -> Register:
    """Work out the months in which an aid programme will pay, and return them in a new `Register`.

    If a hazard triggers the payments, the months depend on when it occurs, and therefore on the run's seed.
    """
    when, clock = programme.timing, sim.clock
    covered = months_of(when, clock)
    if when.hazard is not None:
        return Register(list(_triggered_spells(sim, programme, covered)), covered)
    if when.until is None and programme.budget is not None:  # A budget with no end is spent over the run.
        end = clock.date_of(max(clock.steps, 1))
        covered = range(covered.start, month_number(end.year, end.month) + 1)
    return Register([Spell(covered, covered.start)], covered)


def _triggered_spells(sim: "Simulation", programme: Programme, covered: range) -> Iterator[Spell]:
    """Yield each period of payments that an aid programme makes because of a hazard, such as a drought.

    Payments are triggered by a forecast of the hazard, which can miss a real event or give a false alarm. Two
    programmes miss the same events and give the same false alarms if their rates of those errors are equal.

    A programme can pay ahead of a hazard. A hazard in the year after the run is therefore considered too.

    `covered` are the months in which the programme operates. Most programmes pay only in those months. Insurance is the
    exception: if the hazard begins in one of those months, all its payments are made, however late they fall.
    """
    when, years = programme.timing, years_of(sim.clock)
    assert when.hazard is not None
    hazard = hazards_of(sim.parameters)[when.hazard]
    for year in (year for year in range(years.start, years.stop + 1) if can_strike(hazard, year, sim.clock)):
        luck = uniform(sim.seed, "hazard forecast", when.hazard, year)
        if luck >= when.misses if hazard.strikes_in(year, when.hazard, sim.seed) else luck < when.false_alarms:
            struck = month_number(year, hazard.month)
            first = max(struck + when.after_months, covered.start)
            length = when.for_months or hazard.months
            if not programme.premium:
                yield Spell(range(first, min(struck + when.after_months + length, covered.stop)), min(first, struck))
            elif struck in covered:  # If its payments would start before the cover does, they are all put back.
                yield Spell(range(first, first + length), min(first, struck), is_insurance=True)
