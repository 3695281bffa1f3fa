"""The results that the Nepal model reports: its tables (C10) and the summary statistics of section 5."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, ClassVar

import numpy as np
import polars as pl

from ecs_village import Observer, StateTable, Statistic, rule
from ecs_village.components import (
    Age,
    Animal,
    Career,
    FinanceController,
    Household,
    Kin,
    Label,
    Land,
    Marriage,
    Member,
    Plot,
    Sex,
)
from ecs_village.files import Form
from ecs_village.model import Metering, PlaceValue, Plausibility, Scan
from ecs_village.systems.nepal import welfare
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.budget import village_budget
from ecs_village.systems.nepal.checks.hazards import missed_harvests
from ecs_village.systems.nepal.checks.place_values import NEPAL, Stakes
from ecs_village.systems.nepal.checks.plausibility import TRIAL_YEARS, Trial
from ecs_village.systems.nepal.earthquake import strike_earthquake
from ecs_village.systems.nepal.invariants import NepalInvariants
from ecs_village.systems.nepal.kinship import adults, controller_of
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.publication import PUBLICATION
from ecs_village.systems.nepal.subjects import NepalSubjects
from ecs_village.systems.nepal.survey.forms import survey_forms
from ecs_village.systems.nepal.survey.overview import overview
from ecs_village.systems.nepal.survey.writing import survey_tables
from ecs_village.systems.welfare import STATISTICS


class NepalObserver(Observer):
    """Defines the tables and the summary statistics that a run of the Nepal model records."""

    publication = PUBLICATION
    origin = NEPAL
    trial_years = TRIAL_YEARS
    logs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "yields": {"year": pl.Int64, "crop": pl.String, "kg_per_ropani": pl.Float64, "fields": pl.Int64},
        "plantings": {"year": pl.Int64, "crop": pl.String, "fields": pl.Int64},
    }
    statistics: ClassVar[Mapping[str, Statistic]] = {
        "households": Statistic("Households at the end", dtype=pl.Int64),
        "mean_household_size": Statistic("Mean household size", "people"),
        "population": Statistic("Villagers at the end", dtype=pl.Int64),
        "debt_days": Statistic("Time that households' own accounts spent in debt", "days", pl.Int64),
        "households_ever_in_debt": Statistic("Households ever in debt on their own account", dtype=pl.Int64),
        "household_cash": Statistic("Cash at the end, without sons' accounts", "{currency}"),
        "household_loans": Statistic("Debts at the end, without sons' accounts", "{currency}"),
        "reconstruction_loans": Statistic("Reconstruction loans still owed", "{currency}"),
        "gini": Statistic("Gini index of households' own net finances, 0 to 1"),
        "gini_unbounded": Statistic(
            "Gini index by the usual formula",
            headline=False,
            note="It divides by the mean, so it is negative if households owe more than they have, and huge near 0.",
        ),
        "village_cash": Statistic("Cash at the end, whole village", "{currency}"),
        "village_loans": Statistic("Debts at the end, whole village", "{currency}"),
        **STATISTICS,
    }

    main_statistic = "village_cash"
    actions: ClassVar[Mapping[str, Callable[[NepalSimulation], object]]] = {"earthquake": strike_earthquake}
    invariants = NepalInvariants
    subjects: ClassVar[type[NepalSubjects]] = NepalSubjects

    def states(self, parameters: NepalParameters) -> Mapping[str, StateTable]:
        counts = ("household", "members", "adults", "fields", "polytunnels", *parameters.livestock.kinds)
        land = ("household", *(f"{crop}_fields" for crop in parameters.crops.kinds))
        villager: Mapping[str, Any] = {
            **dict.fromkeys(("villager", "household", "account"), pl.Int64),
            "sex": pl.String,
            "age_days": pl.Int64,
            **dict.fromkeys(("education", "career"), pl.String),
            "resident": pl.Boolean,
            "marital_status": pl.String,
            **dict.fromkeys(("partner", "mother", "father", "key"), pl.Int64),
            "label": pl.String,
        }
        return {
            "households": StateTable(
                household_row,
                dict.fromkeys((*counts, "meat_portions", "referent", "key"), pl.Int64) | {"label": pl.String},
                (*counts, "cash", "debt", "reconstruction_loan", "meat_portions", "referent", "key", "label"),
                balances=True,
            ),
            "villagers": StateTable(
                villager_row,
                villager,
                tuple(pl.col(name) + pl.col("step") if name == "age_days" else name for name in villager),
            ),
            "land_use": StateTable(land_use_row, dict.fromkeys(land, pl.Int64), land),
            "accounts": StateTable(
                account_row,
                dict.fromkeys(("account", "household", "meat_portions"), pl.Int64),
                ("account", "household", "cash", "debt", "meat_portions"),
                balances=True,
            ),
        }

    def metering(self, parameters: NepalParameters) -> Metering:
        return Metering(welfare.measuring(parameters).consumption, welfare.levels)

    def closing_tables(self, sim: NepalSimulation, recorded: list[int], scan: Scan) -> Mapping[str, pl.DataFrame]:
        return {"welfare": welfare.welfare_table(sim, recorded, scan("ledger") if sim.ledger.holders else None)}

    def recent_consumption(self, sim: NepalSimulation) -> Mapping[int, float]:
        return welfare.recent_consumption(sim)

    def budget(
        self, tables: Mapping[str, pl.DataFrame], parameters: NepalParameters
    ) -> Mapping[str, Mapping[str, float]]:
        return village_budget(tables, parameters)

    def survey(self, sim: NepalSimulation) -> Mapping[str, pl.DataFrame]:
        return survey_tables(sim)

    def forms(self, parameters: NepalParameters) -> list[Form]:
        return survey_forms(parameters)

    def overview(self, sim: NepalSimulation) -> Iterator[str]:
        if (village := sim.parameters.opening_village(sim.clock, sim.seed)) is not None:
            yield from overview(sim, village)

    def hazard_notes(
        self, name: str, month: int, months: int, keys: Sequence[str], parameters: NepalParameters
    ) -> Iterator[str]:
        return missed_harvests(name, month, months, keys, parameters)

    def place_values(self, sim: NepalSimulation) -> Iterator[PlaceValue]:
        return Stakes(sim).place_values()

    def plausibility(self, sim: NepalSimulation, tables: Mapping[str, pl.DataFrame]) -> Iterator[Plausibility]:
        return Trial(sim, tables).figures()

    def summarise(self, sim: NepalSimulation) -> Mapping[str, float | None]:
        accounts = [account for _, (_, account) in sim.query(Household, FinanceController)]
        everyones = [account for _, (account,) in sim.query(FinanceController)]
        population = len(sim.query(Member))
        days_in_debt = [
            days for (account, household), days in sim.ledger.steps_in_debt().items() if account == household
        ]
        bounded, unbounded = gini([account.cash - account.debt - account.reconstruction_loan for account in accounts])
        return {
            "households": len(accounts),
            "mean_household_size": population / len(accounts) if accounts else None,
            "population": population,
            "debt_days": sum(days_in_debt),
            "households_ever_in_debt": sum(days > 0 for days in days_in_debt),
            "household_cash": sum(account.cash for account in accounts),
            "household_loans": sum(account.debt for account in accounts),
            "reconstruction_loans": sum(account.reconstruction_loan for account in accounts),
            "gini": bounded,
            "gini_unbounded": unbounded,
            "village_cash": sum(account.cash for account in everyones),
            "village_loans": sum(account.debt for account in everyones),
            **welfare.statistics(sim),
        }


def gini(values: Sequence[float]) -> tuple[float | None, float | None]:
    """Return two Gini indices of values that may be negative, as (bounded index, usual index).

    The usual index is half the mean difference between the values, divided by their mean. The bounded index divides by
    their mean absolute value instead, so it always lies between 0 and 1. The two agree when no value is negative.

    Both are 0 if all the values are equal, and None if there are no values. The usual index is also None if unequal
    values have a mean of zero.
    """
    if not values:
        return None, None
    ordered = np.sort(values)
    if ordered[0] == ordered[-1]:
        return 0.0, 0.0
    spread = float((2 * np.arange(len(ordered)) - len(ordered) + 1) @ ordered) / len(ordered)
    total = float(ordered.sum())
    return spread / float(np.abs(ordered).sum()), spread / total if total else None


@rule(Household, FinanceController, Land)
def household_row(
    view: NepalView, household: int, home: Household, controller: FinanceController, land: Land
) -> tuple[Any, ...]:
    """Return a household's row of the `households` table."""
    animals = view.tally(household, Animal, "kind")
    return (
        *(household, len(home.members), view.value(adults, household), len(land.plots), len(land.polytunnels)),
        *(animals[kind] for kind in view.parameters.livestock.kinds),
        *(controller.meat_portions, home.referent, view.key(household), label_of(view, household)),
    )


@rule(Land)
def land_use_row(view: NepalView, household: int, _: Land) -> tuple[int, ...]:
    """Return a household's row of the `land_use` table, which counts its fields under each crop."""
    return household, *map(view.tally(household, Plot, "crop").get, view.parameters.crops.kinds, repeat(0))


@rule(Member)
def villager_row(view: NepalView, villager: int, member: Member) -> tuple[Any, ...]:
    """Return a villager's row of the `villagers` table.

    The `age_days` in this row is the age at the start of the run, so that the row need not change daily. The days since
    the start are added when the table is written.
    """
    career, kin = view.get(villager, Career), view.get(villager, Kin)
    return (
        *(villager, member.household, controller_of(view, villager)),
        *(view.get(villager, Sex).kind.value, -view.get(villager, Age).born),
        *(career.education.value, career.stage.value, career.resident, view.get(villager, Marriage).status.value),
        *(kin.partner, kin.mother, kin.father, view.key(villager), label_of(view, villager)),
    )


def label_of(view: NepalView, entity: int) -> str | None:
    """Return the id that a survey gave a household or villager, or None if it is not from a survey."""
    return label.text if (label := view.find(entity, Label)) else None


@rule(FinanceController)
def account_row(view: NepalView, account: int, controller: FinanceController) -> tuple[Any, ...]:
    """Return an account's row of the `accounts` table."""
    member = view.find(account, Member)
    return account, account if member is None else member.household, controller.meat_portions
