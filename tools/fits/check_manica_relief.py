"""Measure drought relief in the Manica village, and why its timing matters, as Markdown.

ecs-village sweep mozambique/relief-study --out relief
python tools/fits/check_manica_relief.py relief    # each design's cost and effects
python tools/fits/check_manica_relief.py           # one drought, quarter by quarter; about two minutes
"""

import sys
from statistics import mean
from typing import Any

import polars as pl
from check_malawi import interval, show
from check_malawi_relief import ratio_interval

import ecs_village as ev

UNIT = 100_000
SEEDS = range(1, 13)
ONE_DROUGHT = {"hazards.drought.chance": None, "hazards.drought.years": [2019], "hazards.drought.severity": 1}
SURE_FORECAST = {"programmes.relief.when.misses": 0, "programmes.relief.when.false_alarms": 0}


def designs(folder: str) -> None:
    """Show each design's cost, and its effects for each MZN 100,000, which allow for the luck of the forecasts."""
    summary = ev.read_results(folder)["summary"].sort("replicate")
    runs = summary.partition_by("arm", "programmes.relief.budget", as_dict=True)
    none, rows = next(own for (arm, _), own in runs.items() if arm == "none"), []
    for (arm, budget), own in sorted(item for item in runs.items() if item[0][0] != "none"):
        cost = own["programme_cost"]
        effects = (ratio_interval(100 * (own[name] - none[name]), cost / UNIT) for name in ("food_met", "poverty_gap"))
        missed = mean(own["programme_missed"].drop_nulls())
        rows.append([arm, f"{budget:,.0f}", interval(cost.to_list(), 0), *effects, f"{missed:.0%}"])
    show(["Design", "Budget", "Cost, MZN", "Need for food met, points", "Poverty gap, points", "Missed"], rows)
    for name in ("food_met", "poverty_gap", "poor"):
        print(f"With no relief, {name} is {interval((100 * none[name]).to_list())}%.")


def quarters(arm: str, values: dict[str, Any]) -> pl.DataFrame:
    """Return the village's hunger, in person-months of food, and its consumption, by seed and quarter."""
    scenario = ev.load_scenario("mozambique/relief-study").arm(arm)
    scenario = scenario.override({"steps": 4 * 365, "record.every": "month"} | ONE_DROUGHT | values)
    months = pl.concat(ev.Simulation(scenario, seed=seed).run()["welfare"].with_columns(seed=seed) for seed in SEEDS)
    totals = months.filter(pl.col("date").dt.year() >= 2019).group_by("seed", quarter=pl.col("date").dt.truncate("1q"))
    hunger = (1 - pl.col("food_met")) * pl.col("people")
    return totals.agg(hunger=hunger.sum(), consumption=pl.col("consumption").sum()).sort("seed", "quarter")


def timing() -> None:
    """Show when one drought's hunger falls, and when MZN 60,000 that is paid to everyone is spent and averts it."""
    dry = quarters("none", {})
    changes = {"Added by the drought": (dry, quarters("none", {"hazards.drought.severity": 0}))}
    for arm in ("everyone_early", "everyone_late"):
        changes[arm] = quarters(arm, SURE_FORECAST), dry
    for column in ("hunger", "consumption"):
        rows = []
        for name, (ours, other) in changes.items():
            change = ours.with_columns(change=ours[column] - other[column])
            by_quarter, by_seed = (change.group_by(key).agg("change").sort(key) for key in ("quarter", "seed"))
            cells = (interval(one.to_list(), 0) for one in (*by_quarter["change"], by_seed["change"].list.sum()))
            rows.append([name, *cells])
        show([column, *(f"{start:%b %Y}" for start in by_quarter["quarter"]), "All"], rows)


if __name__ == "__main__":
    designs(sys.argv[1]) if sys.argv[1:] else timing()
