"""Measure the arid model against runs of its NetLogo original.

    python tools/fits/check_arid.py reference PDSI.csv REFERENCE.csv   # both readings, by sharing strategy
    python tools/fits/check_arid.py switches PDSI.csv REFERENCE.csv    # the baseline, with each rule as described
    python tools/fits/check_arid.py speed PDSI.csv REFERENCE.csv       # CPU time for each 1,000 years

The reference has a row for each run: `sharing`, `first_year`, `last_year`, `seconds_per_1000_years`, and the summary's
means over those years. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import warnings
from math import sqrt
from pathlib import Path
from statistics import fmean, median, variance
from typing import Any

import polars as pl

import ecs_village as ev
from ecs_village.model.parameters import entries

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from measuring import describe_machine, run, run_and_make_tables, timed, verdict

MEASURES = ("mean_population", "mean_settlement_size", "mean_resource", "migrations_per_year")
MOST_ERRORS, SPEED_UP, FEWEST_SEEDS = 2.5, 60, 10


def like(reference: pl.DataFrame, name: str, pdsi: Path) -> ev.Scenario:
    """A bundled scenario with the strategy and the years of some reference runs."""
    strategy, first, last = reference.select("sharing", "first_year", "last_year").unique().row()
    values = {"sharing.strategy": strategy, "output.burn_in": first - 1, "steps": last}
    return ev.load_scenario(name).override({"climate.pdsi": pdsi, **values})


def summaries(scenario: ev.Scenario, seeds: int) -> pl.DataFrame:
    quiet = scenario.override({"record.every": "never"})
    return pl.concat(run(quiet, seed)["summary"] for seed in range(1, seeds + 1))


def errors_apart(ours: list[float], theirs: list[float]) -> float:
    """The difference of two means, in its standard errors."""
    return (fmean(ours) - fmean(theirs)) / sqrt(variance(ours) / len(ours) + variance(theirs) / len(theirs))


def show(name: str, runs: pl.DataFrame, against: pl.DataFrame | None = None) -> float:
    """Print a row of means, each with its distance from another's. Returns the greatest distance."""
    cells, distances = [], [0.0]
    for measure in MEASURES:
        values = runs[measure].drop_nulls().to_list()
        cells.append(f"{fmean(values):.1f}" if values else "-")
        if against is not None:
            distances.append(errors_apart(values, against[measure].to_list()) if len(values) > 1 else float("inf"))
            cells[-1] += f" ({distances[-1]:+.1f})"
    extinct = (runs["population"] == 0).sum() if "population" in runs else "-"
    print(f"{name:<46}", *(f"{cell:>21}" for cell in cells), f"{extinct:>8}", flush=True)
    return max(map(abs, distances))


def heading(title: str) -> None:
    print(f"\n{title:<46}", *(f"{measure:>21}" for measure in MEASURES), "died out")


def against_reference(reference: pl.DataFrame, options: argparse.Namespace) -> list[bool]:
    met = []
    for (strategy,), theirs in reference.group_by("sharing", maintain_order=True):
        heading(f"{strategy} (standard errors from NetLogo)")
        show("NetLogo", theirs)
        coded, _ = (
            show(name, summaries(like(theirs, name, options.pdsi), options.seeds), theirs)
            for name in ("arid/baseline", "arid/as-described")
        )
        met.append(
            verdict(f"the baseline is within {coded:.1f} standard errors", f"{MOST_ERRORS}", coded <= MOST_ERRORS)
        )
    return met


def switches(reference: pl.DataFrame, options: argparse.Namespace) -> list[bool]:
    theirs = reference.filter(sharing=reference["sharing"][0])
    coded, described = (like(theirs, name, options.pdsi) for name in ("arid/baseline", "arid/as-described"))
    changes: dict[str, Any] = {e.key: e.value for e in entries(described.parameters) if e.value != coded.value(e.key)}
    heading("(standard errors from the baseline)")
    show("arid/baseline", runs := summaries(coded, options.seeds))
    for key, value in {**changes, "migration.destination": "best"}.items():
        show(f"{key}: {value}", summaries(coded.override({key: value}), options.seeds), runs)
    converse = described.override({"migration.bar": coded.value("migration.bar")})
    show("arid/as-described with the port's bar", summaries(converse, options.seeds), runs)
    return []


def speed(reference: pl.DataFrame, options: argparse.Namespace) -> list[bool]:
    describe_machine()
    original, met = fmean(reference["seconds_per_1000_years"]), []
    for name in ("arid/baseline", "arid/as-described"):
        scenario = like(reference.head(1), name, options.pdsi)
        run_and_make_tables(scenario.override({"steps": 10}))
        times = [timed(run_and_make_tables, scenario, seed)[0] * 1000 / scenario.steps for seed in (1, 2, 3)]
        measured = f"{name}: {median(times):.2f} s per 1,000 years, {original / median(times):.0f} times as fast"
        met.append(verdict(f"{measured} as {original:.0f} s", f"{SPEED_UP}", original / median(times) >= SPEED_UP))
    return met


def main() -> int:
    parts = {"reference": against_reference, "switches": switches, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("pdsi", type=Path, help="the Cibola series, with the columns year and pdsi")
    parser.add_argument("reference", type=Path, help="the NetLogo runs")
    parser.add_argument("--seeds", type=int, default=FEWEST_SEEDS)
    options = parser.parse_args()
    if options.seeds < FEWEST_SEEDS:
        parser.error(f"a comparison needs at least {FEWEST_SEEDS} seeds")
    warnings.simplefilter("ignore", ev.VillageNote)
    return 0 if all(parts[options.part](pl.read_csv(options.reference), options)) else 1


if __name__ == "__main__":
    sys.exit(main())
