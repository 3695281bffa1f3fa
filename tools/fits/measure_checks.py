"""Measure how well `ecs-village check` ranks a village's values, and how often `--plausible` raises a flag.

    python tools/fits/measure_checks.py ranking [SCENARIO]
    python tools/fits/measure_checks.py flags [SCENARIO] [--seeds 20]

`ranking` raises each listed price, yield, quantity and chance by a tenth, reruns a year with the same seed, and
compares the money that moved in the ledger with the list's estimate. docs/checking.md gives the results.
"""

import argparse
import warnings
from collections import defaultdict

import polars as pl
from scipy.stats import spearmanr

import ecs_village as ev
from ecs_village.commands.check import trial
from ecs_village.model import Plausibility

RISE = 0.1
NOT_IN_A_YEARS_LEDGER = ("welfare.", "marriage.", "households.", "population.", "careers.", "crops.cash_", "crops.sub")
"""These keys measure the run, draw the opening village, or act through events that are rare within a year."""


def flows(scenario: ev.Scenario) -> dict[str, float]:
    """Return the total of each category in a run's ledger, without loans and transfers between accounts."""
    ledger = ev.Simulation(scenario).run()["ledger"].filter(pl.col("step") > 0, ~pl.col("category").is_in(ev.FINANCING))
    return defaultdict(float, ledger.group_by("category").agg(pl.col("amount").sum()).rows())


def ranking(scenario: ev.Scenario) -> None:
    """Print each value's estimated and measured money, and how well the two orders agree."""
    scenario = scenario.override({"steps": 365, "record.every": "year"})
    usual, rows = flows(scenario), []
    for value in scenario.observer().place_values(ev.Simulation(scenario)):
        if not value.applies or value.key.startswith(NOT_IN_A_YEARS_LEDGER):
            continue
        try:
            now = scenario.value(value.key)
        except ev.ScenarioError:
            continue
        if isinstance(now, float) or value.key.endswith((".price", "_cost", ".standard_yield", ".ratio", ".seed_kg")):
            raised = flows(scenario.override({value.key: now * (1 + RISE)}))
            moved = sum(abs(raised[category] - usual[category]) for category in {*raised, *usual})
            rows.append((value.key, value.money, moved / RISE))
    rows.sort(key=lambda row: -row[1])
    for key, estimated, measured in rows:
        print(f"{estimated:14,.0f} {measured:14,.0f}  {key}")
    agreed = set(rows[:12]).intersection(sorted(rows, key=lambda row: -row[2])[:12])
    correlation = spearmanr([row[1] for row in rows], [row[2] for row in rows]).statistic
    print(f"{len(rows)} values. The rank correlation is {correlation:.2f}, and {len(agreed)} of the first 12 agree.")


def flags(scenario: ev.Scenario, seeds: int) -> None:
    """Print each figure's range over some seeds, and the number of seeds in which it was flagged."""
    runs = [trial(scenario.override({"seed": seed})) for seed in range(1, seeds + 1)]
    by_name: dict[str, list[Plausibility]] = defaultdict(list)
    for figure in (figure for run in runs for figure in run):
        by_name[figure.name].append(figure)
    for name, figures in by_name.items():
        values, flagged = [one.value for one in figures], sum(one.is_flagged for one in figures)
        print(f"{name:<24}{min(values):8.2f} to {max(values):8.2f}, flagged in {flagged} of {len(figures)}")
    print(f"{sum(any(one.is_flagged for one in run) for run in runs)} of {seeds} seeds have a flag.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=["ranking", "flags"])
    parser.add_argument("scenario", nargs="?", default="nepal/baseline")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ev.VillageNote)
    if arguments.measure == "ranking":
        ranking(ev.load_scenario(arguments.scenario))
    else:
        flags(ev.load_scenario(arguments.scenario), arguments.seeds)
