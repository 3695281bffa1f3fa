"""Measure the Nepal model against its calibration targets, and its starting village against the census.

    python tools/fits/calibration_nepal.py [SCENARIO] [--seeds 200]

The targets are the levels of nepal/calibration, which says where each comes from. The census figures are Dolakha
district's in 2011; the animals are from Code for Nepal's livestock table; the last three are inferred from the
paper. Exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import sys
from functools import partial
from typing import Any

import polars as pl

import ecs_village as ev
from ecs_village.systems.nepal.budget import village_budget

LEVELS = ("households", "households_ever_in_debt", "opening_adults_squared")
CHECKS = {
    "household size": 4.08,
    "% under 15": 33.6,
    "% aged 60 or more": 11.6,
    "chickens per household": 8.2,
    "goats per household": 3.4,
    "bovines per household": 2.9,
    "men for each woman, 20 to 44": 0.72,
    "livelihood spending per adult": 7671,
    "students": 16,
    "labourers for each person": 0.33,
}


def measure(scenario: str, seed: int) -> dict[str, float]:
    yearly = ev.load_scenario(scenario).override({"record.every": "year"})
    results = ev.Simulation(yearly, seed=seed).run()
    homes = results["households"].filter(step=0).drop("key").sum().row(0, named=True)
    count = results["households"].filter(step=0).height
    people = results["villagers"].filter(step=0)
    years = people["age_days"].to_numpy() / 365
    young = people.filter("resident", pl.col("age_days").is_between(20 * 365, 45 * 365))["sex"].to_numpy()
    first_year = {name: table.filter(pl.col("step") <= 365) for name, table in results.items() if name != "summary"}
    livelihood = village_budget(first_year, yearly.parameters)["expenditure"]["livelihoods"]
    checks: tuple[Any, ...] = (
        homes["members"] / count,
        100 * (years < 15).mean(),
        100 * (years >= 60).mean(),
        homes["chickens"] / count,
        homes["goats"] / count,
        (homes["cattle"] + homes["buffalo"]) / count,
        (young == "male").sum() / (young == "female").sum(),
        livelihood / homes["adults"],
        people["career"].is_in(["school", "college"]).sum(),
        (people["career"] == "labouring").mean(),
    )
    adults = results["households"].filter(step=0)["adults"]
    salaried = results["villagers"].filter(pl.col("career").str.starts_with("salaried"))
    others: dict[str, Any] = {
        "opening_adults": adults.sum(),
        "opening_adults_squared": (adults**2).sum(),
        "salaried years": salaried.height,
        "salaried years without college": (salaried["education"] != "plus_two").sum(),
    }
    return {**results["summary"].row(0, named=True), **others, **dict(zip(CHECKS, checks, strict=True))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="nepal/baseline")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with multiprocessing.get_context("spawn").Pool() as pool:
        runs = pl.DataFrame(pool.map(partial(measure, options.scenario), seeds)).drop("run", "replicate", "seed")
    print(f"{options.scenario}, seeds {seeds[0]} to {seeds[-1]}: mean (standard error)")
    missed, targets = False, ev.load_scenario("nepal/calibration").to_dict()["calibration"]["targets"]
    for name, values in runs.to_dict().items():
        mean, error = (
            values.drop_nulls().to_numpy().mean(),
            values.drop_nulls().to_numpy().std(ddof=1) / len(runs) ** 0.5,
        )
        note = f"compare {CHECKS[name]:,}" if name in CHECKS else ""
        if name in LEVELS:
            value, within = targets[name]["value"], targets[name]["within"]
            missed |= not (met := abs(mean - value) <= within)
            note = f"target {value:g} within {within}: {'met' if met else 'MISSED'}"
        print(f"  {name:<30}{mean:>14,.2f} ({error:,.2f})  {note}")
    sys.exit(missed)


if __name__ == "__main__":
    main()
