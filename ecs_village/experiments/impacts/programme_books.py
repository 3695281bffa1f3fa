"""The cost of programmes for each household, and the eligible households that they missed, from the runs' tables."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from ecs_village.experiments.impacts.families import Families, Floats
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.model.programmes import COST

_KEYS = "run", "programme", "household"


class ProgrammeBooks:
    """The accounts of the aid programmes in the scenarios whose indices are in `arms`.

    For each run and household, it holds what the programmes cost, how often the household was eligible, and how often
    it was eligible but not chosen. The totals go up to the last step that `impact` compares.
    """

    def __init__(self, pairs: Pairs, arms: Collection[int]) -> None:
        self._costs: dict[tuple[int], pl.DataFrame] = {}
        self._lists: dict[tuple[int], pl.DataFrame] = {}
        is_compared = pl.col("step") <= pairs.records["step"][-1]
        for arm in filter(pairs.programmes, arms):
            runs = [own[arm] for own in pairs.replicates["runs"]]
            if "programmes" in pairs.tables:
                self._costs |= _by_run(_costs(pairs, arm, runs).filter(is_compared), cost=pl.col("cost"))
            if "targeting" in pairs.tables:
                lists = pairs.scan("targeting", runs).filter(is_compared, "is_eligible")
                self._lists |= _by_run(lists, missed=~pl.col("is_chosen"), eligible=pl.col("is_eligible"))

    def cost(self, families: Families, arm: int, programmes: Sequence[str]) -> Floats:
        """Return what some programmes cost for each family in the scenario `arm`: payments + overhead - premiums.

        A family is a household together with the households that later split from it.
        """
        return _by_family(self._costs, families, arm, programmes, "cost")

    def missed(self, families: Families, arm: int, programmes: Sequence[str]) -> tuple[Floats, Floats]:
        """Return how often each family was eligible for a programme but not chosen, and how often it was eligible.

        A family is a household together with the households that later split from it. `arm` is the index of the
        scenario.
        """
        missed, eligible = (_by_family(self._lists, families, arm, programmes, name) for name in ("missed", "eligible"))
        return missed, eligible


def _costs(pairs: Pairs, arm: int, runs: list[int]) -> pl.LazyFrame:
    """Return the table `programmes` for the scenario `arm`, adding each row's `cost`: payment - premium + overhead.

    Overhead is the cost of running an aid programme. Its rates may be uncertain parameters that differ from run to run,
    so it is worked out from the results. A run's overhead is the total cost in its summary, minus the net payments to
    households. Any premiums that were never paid therefore count as overhead too.

    That overhead is shared among the rows in proportion to each payment times its programme's overhead rate. If those
    products are all zero, it is shared in proportion to payments plus premiums.
    """
    rates = {name: float(values.get("overhead", 0)) for name, values in pairs.programmes(arm).items()}
    amount, net = pl.col("amount"), pl.col("amount") - pl.col("premium")
    nominal = amount * pl.col("programme").replace_strict(rates, default=0.0, return_dtype=pl.Float64)
    rows = pairs.scan("programmes", runs).join(pairs.scan("summary", runs).select("run", COST), on="run")
    rows = rows.with_columns(
        weight=pl.when(nominal.sum().over("run") > 0).then(nominal).otherwise(amount + pl.col("premium"))
    )
    rate = (pl.col(COST) - net.sum().over("run")) / pl.col("weight").sum().over("run")
    return rows.with_columns(cost=net + pl.when(pl.col("weight") > 0).then(pl.col("weight") * rate).otherwise(0))


def _by_run(rows: pl.LazyFrame, **values: pl.Expr) -> dict[tuple[int], pl.DataFrame]:
    """Sum some expressions for each programme and household, and return a table of the sums for each run."""
    totals = rows.group_by(_KEYS).agg(**{name: one.sum() for name, one in values.items()}).sort(_KEYS)
    return totals.collect().partition_by("run", as_dict=True)


def _by_family(
    tables: Mapping[tuple[int], pl.DataFrame], families: Families, arm: int, programmes: Sequence[str], column: str
) -> Floats:
    """Sum `column` over some programmes for each family, in one run of the scenario with the index `arm`.

    A family is a household together with the households that later split from it. `tables` has a table for each run,
    with a row for each programme and household.
    """
    found = np.zeros(len(families.keys))
    if programmes and (rows := tables.get((families.runs[arm],))) is not None:
        homes = families.households.filter(arm=arm).select("family", household="id")
        rows = rows.filter(pl.col("programme").is_in(programmes)).join(homes, on="household", maintain_order="left")
        np.add.at(found, rows["family"].to_numpy(), rows[column].to_numpy())
    return found
