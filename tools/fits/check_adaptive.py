"""Measure households' spending, debt and coping against what is known of real ones.

    python tools/fits/check_adaptive.py [SCENARIO] [--seeds 50] [--over nepal/adaptive-uncertainty]

docs/nepal-adaptive.md gives the source of each range. The first four facts were fitted to, and the rest are
predictions. With `--over`, the seeds are dealt out to that scenario's sets of values. Exits with 1 after a miss.
"""

import argparse
import datetime as dt
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

import ecs_village as ev

SHOCK_YEAR = 2020
"""Shocks come in the sixth year, when the opening savings have had time to settle."""
WINDFALL = "ecs_village.systems.nepal.adaptations.windfall:Windfall"
HOME = ["village", "key"]


class Fact(NamedTuple):
    name: str
    value: float
    low: float | None = None
    high: float | None = None

    @property
    def is_met(self) -> bool:
        return (self.low is None or self.value >= self.low) and (self.high is None or self.value <= self.high)


class Villages:
    """A scenario's villages, one for each seed, which can be run with any further layer."""

    def __init__(self, scenario: str, seeds: Sequence[int], over: str | None = None) -> None:
        self.scenario, self.seeds = scenario, seeds
        self.sets = dict(ev.load_scenario(over).uncertainty) if over else {}
        self._usual: Callable[[str], pl.DataFrame] | None = None

    def run(self, years: int, every: str = "month", **layer: Any) -> Callable[[str], pl.DataFrame]:
        """Run every village, and return a function that gives one of their tables, with the column `village`."""
        scenario = ev.load_scenario(
            {"extends": self.scenario, "steps": 365 * years, "record": {"every": every}} | layer
        )
        runs = []
        for place, seed in enumerate(self.seeds):
            values = {key: options[place % len(options)] for key, options in self.sets.items()}
            runs.append(ev.Simulation(scenario.override(values), seed=seed).run())
        return lambda name: pl.concat(run[name].with_columns(village=place) for place, run in enumerate(runs))

    def usual(self, table: str) -> pl.DataFrame:
        """Return a table of the first seven years without any shock."""
        self._usual = self._usual or self.run(7)
        return self._usual(table)

    def halves(self) -> pl.DataFrame:
        """Return whether each household was in its village's poorer half, by consumption before the shock."""
        before = self.usual("welfare").filter(pl.col("date").dt.year() == SHOCK_YEAR - 1).group_by(HOME)
        each = before.agg(each=pl.col("consumption").sum() / (pl.col("people") * pl.col("years")).sum())
        return each.select(*HOME, poorer=pl.col("each") < pl.col("each").median().over("village"))


def between(rows: pl.DataFrame, first: dt.date, last: dt.date) -> pl.DataFrame:
    return rows.filter(pl.col("date").is_between(first, last))


def inequality(villages: Villages) -> list[Fact]:
    means = villages.run(15, "never")("summary").mean().row(0, named=True)
    return [
        Fact("Gini index of consumption", means["consumption_gini"], 0.2, 0.35),
        Fact("Richest fifth over poorest", means["consumption_ratio"], 2.5, 5.5),
        Fact("Food's share, poorest fifth", means["food_share_poorest"], 0.58, 0.67),
        Fact("Food's share, richest fifth", means["food_share_richest"], 0.49, 0.59),
        Fact("People who are poor", means["poor"]),
    ]


def differences(villages: Villages, shocked: pl.DataFrame, first: dt.date, last: dt.date) -> pl.DataFrame:
    """Return the change in each household's consumption and income between two dates, and its half of the village."""
    own, usual = (
        between(rows, first, last).group_by(HOME).agg(pl.col("consumption", "income").sum())
        for rows in (shocked, villages.usual("welfare"))
    )
    both = own.join(usual, on=HOME).join(villages.halves(), on=HOME)
    return both.select("poorer", *(pl.col(name) - pl.col(f"{name}_right") for name in ("consumption", "income")))


def share_of_income(changes: pl.DataFrame) -> float:
    return float(changes.select(pl.col("consumption").sum() / pl.col("income").sum()).item())


def windfall(villages: Villages) -> list[Fact]:
    first, last = dt.date(SHOCK_YEAR, 1, 1), dt.date(SHOCK_YEAR, 12, 31)
    layer = {"systems": {"add": [{"use": WINDFALL, "after": "IncomeSystem"}]}, "parameters": {"windfall.date": first}}
    changes = differences(villages, villages.run(6, "month", **layer)("welfare"), first, last)
    poorer, richer = (share_of_income(changes.filter(poorer=is_poorer)) for is_poorer in (True, False))
    return [
        Fact("Share of a windfall spent in a year", share_of_income(changes), 0.3, 0.8),
        Fact("The same, by the poorer half", poorer, richer),
        Fact("The same, by the richer half", richer),
    ]


def lockdown(villages: Villages) -> list[Fact]:
    first, last = dt.date(SHOCK_YEAR, 4, 1), dt.date(SHOCK_YEAR, 7, 31)
    change = {"from": first, "until": last, "set": {"income.labour_probability": 0}}
    shocked = villages.run(6, changes=[change])
    cut = share_of_income(differences(villages, shocked("welfare"), first, last))
    return [Fact("Share of four months' lost wages that was not cut from consumption", 1 - cut, 0.5)]


def drought(villages: Villages) -> list[Fact]:
    """Two years' harvests fall to a quarter. Count the households that sold or ate less when their twins did not."""
    first, last = dt.date(SHOCK_YEAR, 1, 1), dt.date(SHOCK_YEAR + 1, 12, 31)
    shocked = villages.run(7, changes=[{"from": first, "until": last, "set": {"crops.yield_multiplier": 0.25}}])

    def coping(table: Callable[[str], pl.DataFrame]) -> pl.DataFrame:
        sales = between(table("events"), first, last).filter(kind="animal_sale").group_by("village", "household").len()
        food = between(table("welfare"), first, last).group_by(*HOME, "household").agg(pl.col("food_met").mean())
        return food.join(sales, on=["village", "household"], how="left").with_columns(pl.col("len").fill_null(0))

    both = coping(shocked).join(coping(villages.usual), on=HOME).join(villages.halves(), on=HOME)
    did = {"sold": pl.col("len") > pl.col("len_right"), "ate_less": pl.col("food_met") < pl.col("food_met_right")}
    poorer, richer = (both.filter(poorer=one).select(**did).mean().row(0, named=True) for one in (True, False))
    return [
        Fact("In a drought, the poorer half who ate less", poorer["ate_less"], richer["ate_less"]),
        Fact("The richer half who ate less", richer["ate_less"], None, richer["sold"]),
        Fact("The poorer half who sold animals", poorer["sold"], None, poorer["ate_less"]),
        Fact("The richer half who sold animals", richer["sold"], poorer["sold"]),
    ]


def debt(villages: Villages) -> list[Fact]:
    table = villages.run(60)
    income = table("welfare").group_by("village").agg(mean=pl.col("income").sum() / pl.col("years").sum())
    debts = table("accounts").group_by("village", "step", "household").agg(pl.col("debt").sum())
    largest = debts.join(income, on="village").select((pl.col("debt") / pl.col("mean")).max()).item()
    return [Fact("The largest debt in 60 years, in years of the mean household's income", largest, None, 5)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="nepal/adaptive")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--over")
    options = parser.parse_args()
    villages, is_met = Villages(options.scenario, range(1001, 1001 + options.seeds), options.over), True
    for measure in (inequality, windfall, lockdown, drought, debt):
        for fact in measure(villages):
            limits = (("at least", fact.low), ("at most", fact.high))
            wanted = " and ".join(f"{words} {limit:.3g}" for words, limit in limits if limit is not None)
            print(
                f"{fact.name}: {fact.value:.3g}", f"({wanted}: {'met' if fact.is_met else 'MISSED'})" if wanted else ""
            )
            is_met &= fact.is_met
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
