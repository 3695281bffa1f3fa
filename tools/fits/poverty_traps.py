"""Count the households that a shock leaves in a lasting trap, in the stored runs of an `impact`.

    python tools/fits/poverty_traps.py DIR

A household is trapped if it is poor in each of the last five years, and its twin in none of them. The reverse is
counted too, to show how often twins drift that far apart by chance. Only those that are there on both sides count.
"""

import sys

import polars as pl
from scipy import stats

import ecs_village as ev

YEARS = 5
PAIR = ["replicate", "key"]


def households(results: ev.Results) -> pl.DataFrame:
    """Return a row for each household that lasts, with its arm and how it has fared."""
    last = results.scan("welfare").select(pl.col("step").max()).collect().item()
    person_years = (pl.col("people") * pl.col("years")).sum()
    years = (
        results.scan("welfare")
        .filter(pl.col("step") > last - 365 * YEARS)
        .group_by("run", "household", year=(last - pl.col("step")) // 365)
        .agg(poor=pl.col("real_consumption").sum() < pl.col("poverty_line").first() * person_years)
        .group_by("run", "household")
        .agg(years_poor=pl.col("poor").sum())
    )
    defaults = results.scan("events").filter(kind="default").group_by("run", "household").agg(defaults=pl.len())
    at_the_end = results.scan("households").filter(step=last).join(years, ["run", "household"])
    rows = at_the_end.join(defaults, ["run", "household"], "left").with_columns(pl.col("defaults").fill_null(0))
    return rows.collect().join(results["summary"].select("run", "replicate", "arm"), "run")


def main(folder: str) -> None:
    rows = households(ev.read_results(folder)).sort("run")
    twins, shocked = rows.partition_by("arm")
    both = shocked.join(twins, PAIR, suffix="_twin")
    is_trapped = (pl.col("years_poor") == YEARS) & (pl.col("years_poor_twin") == 0)
    outcomes = {
        "trapped": is_trapped,
        "the reverse": (pl.col("years_poor") == 0) & (pl.col("years_poor_twin") == YEARS),
        "still owes for rebuilding": pl.col("reconstruction_loan") > 0,
        "has less land than its twin": pl.col("fields") < pl.col("fields_twin"),
        "has defaulted, and its twin has not": (pl.col("defaults") > 0) & (pl.col("defaults_twin") == 0),
    }
    villages = both.group_by("replicate").agg(**{name: outcome.mean() for name, outcome in outcomes.items()})
    print(f"{both.height:,} households in {villages.height} villages; {both.filter(is_trapped).height} are trapped")
    for name, outcome in outcomes.items():
        margin = stats.sem(villages[name]) * stats.t.ppf(0.975, villages.height - 1)
        among = both.filter(is_trapped).select(outcome.mean()).item() or 0
        print(f"{name}: {villages.select(pl.mean(name)).item():.1%} ± {margin:.1%} of all, {among:.0%} of the trapped")


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] and sys.argv[1] != "--help" else print(__doc__)
