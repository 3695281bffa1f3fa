"""Measure drought relief in the Malawi village, and why its timing matters, as Markdown.

    python tools/fits/check_malawi_relief.py designs --out relief    # about three minutes on one core
    python tools/fits/check_malawi_relief.py hunger timing poverty   # about two minutes

`designs` runs malawi/relief-study. `hunger` shows when one drought's hunger falls. `timing` pays one budget in
different months around that drought, and then switches off the mechanisms that could favour one month over another.
`poverty` does the same for the poverty gap and the price of grain.
"""

import argparse
from statistics import mean, stdev
from typing import Any

import polars as pl
from check_malawi import interval, show
from scipy.stats import t as student

import ecs_village as ev

ONE_DROUGHT = {"hazards.drought.chance": None, "hazards.drought.years": [2011], "hazards.drought.severity": 1}
STEPS, BUDGET = 36, 3_000
GRAIN_KCAL_PER_KG = 3_600
WINDOWS = {"Aug-Oct, before": -3, "Jan-Mar": 2, "Jun-Aug, after the harvest": 7, "Jan-Mar, a year on": 14}
"""The months from the start of the drought, in November, to the first of three payments."""
SWITCHES: dict[str, dict[str, Any]] = {
    "Nothing": {},
    "Gifts of food": {"network.asked_for_food": 0},
    "The rise in the price of grain": {"hazards.drought.scale.market.foods.grains.multiplier": 1},
    "Spending out of income": {"spending.of_income": 0},
    "Spending out of savings": {"spending.of_savings": 0},
    "Eating beyond need": {"food.appetite": 1},
}
RULES = {"Everyone": None, "Poorest third": {"lowest": "consumption", "share": 0.33}}


def run(seed: int, values: dict[str, Any], after_months: int | None = None, who: Any = None) -> ev.Results:
    """Run one drought, with three months of relief if their start is given."""
    said: dict[str, Any] = {"extends": "malawi/drought", "steps": STEPS}
    if after_months is not None:
        when = {"hazard": "drought", "after_months": after_months, "for_months": 3, "misses": 0}
        said["programmes"] = {"relief": {"budget": BUDGET, "when": when, "who": who}}
    return ev.Simulation(ev.load_scenario(said).override(ONE_DROUGHT).override(values), seed=seed).run()


def months(seed: int, values: dict[str, Any], after_months: int | None = None, who: Any = None) -> pl.DataFrame:
    """Return each household's months around one drought, with what it was `short` and its `gifts`, in kg of grain."""
    rows = run(seed, values, after_months, who)["months"]
    short = (pl.col("need_kcal") - pl.col("eaten_kcal")).clip(0)
    return rows.with_columns(short=short / GRAIN_KCAL_PER_KG, gifts=pl.col("borrowed_kcal") / GRAIN_KCAL_PER_KG)


def hunger(seeds: range) -> None:
    """Show the food that the village lacks in each quarter, in a usual year and because of the drought."""

    def by_quarter(seed: int, values: dict[str, Any]) -> pl.DataFrame:
        rows = months(seed, values).filter(pl.col("step").is_between(14, 34))
        return rows.group_by(quarter=pl.col("date").dt.truncate("1q")).agg(pl.col("short").sum()).sort("quarter")

    usual = pl.concat(by_quarter(seed, {"hazards.drought.severity": 0}) for seed in seeds)
    both = usual.with_columns(added=pl.concat(by_quarter(seed, {}) for seed in seeds)["short"] - pl.col("short"))
    quarters = both.group_by("quarter", maintain_order=True).agg("short", "added").rows()
    rows = [[f"{start:%b %Y}", interval(short, 0), interval(added, 0)] for start, short, added in quarters]
    show(["Quarter from", "Shortfall without the drought, kg of grain", "Added by the drought"], rows)


def for_a_dollar(
    seeds: range, values: dict[str, Any], unaided: pl.DataFrame, after_months: int, who: Any
) -> pl.DataFrame:
    """Return each seed's shortfall that a dollar `averted`, and the `gifts` that it added."""
    aided = pl.concat(months(seed, values, after_months, who).select("short", "gifts").sum() for seed in seeds)
    return ((aided - unaided) / BUDGET).select("gifts", averted=-pl.col("short"))


def timing(seeds: range) -> None:
    """Show the shortfall that a dollar averts in each window, and then with each mechanism switched off in turn."""
    rows = []
    for number, (name, values) in enumerate(SWITCHES.items()):
        unaided = pl.concat(months(seed, values).select("short", "gifts").sum() for seed in seeds)
        for rule, who in list(RULES.items())[: None if number < 2 else 1]:
            windows = list(WINDOWS.values())[: 2 if values or who else None]
            effects = [for_a_dollar(seeds, values, unaided, after, who) for after in windows]
            if len(effects) == len(WINDOWS):
                cells = ([interval(one[column].to_list(), 2) for one in effects] for column in ("averted", "gifts"))
                show(["Paid in", "Averted, kg for a dollar", "Gifts added"], zip(WINDOWS, *cells, strict=True))
            early, late = (one["averted"] for one in effects[:2])
            rows.append([name, rule, *(interval(one.to_list(), 2) for one in (early, late, late - early))])
    show(["Switched off", "Paid to", "Early", "Late", "Late less early"], rows)


def poverty(seeds: range) -> None:
    """Show how much lower the poverty gap is with early relief than with late, with and without dearer grain."""
    rows = []
    for name in ("Nothing", "The rise in the price of grain"):
        gaps = ([run(seed, SWITCHES[name], after)["summary"]["poverty_gap"][0] for seed in seeds] for after in (-3, 2))
        rows.append([name, interval([100 * (late - early) for early, late in zip(*gaps, strict=True)], 2)])
    show(["Switched off", "Poverty gap, late less early, points"], rows)


def ratio_interval(effects: pl.Series, costs: pl.Series) -> str:
    """Return the mean effect over the mean cost, and the half-width of its 95% interval by the delta method."""
    ratio = mean(effects) / mean(costs)
    error = stdev(effects - ratio * costs) / mean(costs) / len(costs) ** 0.5
    return f"{ratio:.3f} ± {student.ppf(0.975, len(costs) - 1) * error:.3f}"


def designs(out: str | None) -> None:
    """Show each design's cost, and its effects for each USD 1,000, which allow for the luck of the forecasts."""
    summary = ev.sweep("malawi/relief-study", out, workers=1)["summary"].sort("replicate")
    arms = {arm: rows for (arm,), rows in summary.group_by("arm", maintain_order=True)}
    none, rows = arms.pop("none"), []
    for arm, own in sorted(arms.items()):
        cost = own["programme_cost"]
        effects = (ratio_interval(100 * (own[name] - none[name]), cost / 1_000) for name in ("food_met", "poverty_gap"))
        missed = own["programme_missed"].drop_nulls()
        rows.append([arm, interval(cost.to_list(), 0), *effects, f"{mean(missed):.0%}"])
    show(["Design", "Cost, USD", "Need for food met, points", "Poverty gap, points", "Missed"], rows)
    for name in ("food_met", "poverty_gap"):
        print(f"With no relief, {name} is {interval((100 * none[name]).to_list())}%.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=("designs", "hunger", "timing", "poverty"))
    parser.add_argument("--seeds", type=int, default=12, help="for every part but designs")
    parser.add_argument("--out", help="a folder in which to keep, or from which to continue, the runs of designs")
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("give at least 2 seeds")
    for part in arguments.parts:
        if part == "designs":
            designs(arguments.out)
        else:
            {"hunger": hunger, "timing": timing, "poverty": poverty}[part](range(1, arguments.seeds + 1))


if __name__ == "__main__":
    main()
