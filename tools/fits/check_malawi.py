"""Set the Malawi model beside its paper, as Markdown.

    python tools/fits/check_malawi.py                     # all five parts: about five minutes
    python tools/fits/check_malawi.py findings --seeds 20

`table2` pools synthetic villages; `calories` covers the first ten seasons; `seasons` sets their months beside a survey;
`findings` makes paired runs for the three findings in the abstract of Dobbie et al. (2018), JASSS 21(1) 9; `speed`
times whole runs.
"""

import argparse
import calendar
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import mean, median, stdev
from typing import Any

import polars as pl
from scipy.stats import t as student

import ecs_village as ev

TYPES = ("farmer", "labourer", "non_farm")
TABLE_2 = {  # the mean and SD for each type
    "members": ((4.7, 2.3), (5.1, 2.1), (4.4, 2.0)),
    "opening_capital": ((13.6, 40.7), (8.0, 38.0), (4.4, 29.6)),
    "cattle": ((0.1, 0.5), (0, 0), (0, 0)),
    "poultry": ((2.1, 4.1), (1.4, 2.5), (3.8, 7.1)),
    "age": ((22.1, 20.2), (22.6, 19.9), (20.3, 18.5)),
    "education": ((0.45, 0.63), (0.45, 0.5), (0.49, 0.58)),
    "farm_plots": ((2, 1.1), (1.5, 0.8), (1.8, 1.1)),
    "dimba_plots": ((0.1, 0.4), (0, 0), (0, 0.2)),
    "area_ha": ((0.57, 0.47), (0.32, 0.29), (0.57, 0.44)),
}
FEWER_MEALS = (50, 50, 45, 44, 43, 36, 37, 38, 34, 36, 48, 50)
"""The percentage of surveyed households that cut their meals, January to December. docs/malawi.md has the source."""
VILLAGES = 100
GROWTH = {"growth.rate": 0.02}
STRESSES: dict[str, dict[str, float]] = {
    "Growth of 2% a year": GROWTH,
    "Rainfall CV of 0.3, not 0.15": {"rainfall.cv": 0.3},
    "Both": {"growth.rate": 0.02, "rainfall.cv": 0.3},
}


def run(seed: int, values: dict[str, Any], scenario: ev.Scenario | str = "malawi/baseline") -> ev.Results:
    return ev.Simulation(ev.load_scenario(scenario).override(values), seed=seed).run()


def show(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def interval(values: Sequence[float], digits: int = 1) -> str:
    """Return the mean, and the half-width of its 95% interval."""
    half = student.ppf(0.975, len(values) - 1) * stdev(values) / len(values) ** 0.5
    return f"{mean(values):,.{digits}f} ± {half:,.{digits}f}"


def table2(seeds: range) -> None:
    results = run(seeds[0], {"steps": 1, "village.households": 116 * VILLAGES})
    homes, village = results["households"].filter(step=0), results["village"].row(0, named=True)
    people = results["people"].filter(step=0).join(homes.select("household", "type"), on="household")
    landholders = homes.filter(pl.col("area_ha") > 0)
    rows = []
    for name, paper in TABLE_2.items():
        table = people if name in people.columns else landholders if name.endswith(("plots", "ha")) else homes
        ours = [table.filter(type=kind)[name].to_list() for kind in TYPES]
        cells = [f"{mean(v):.2f} ({stdev(v):.2f}); {m} ({sd})" for v, (m, sd) in zip(ours, paper, strict=True)]
        rows.append([name, *cells])
    show(["Mean (SD): ours; the paper's", *TYPES], rows)
    area = sum(village[name] for name in ("farmland_ha", "forest_ha", "water_ha"))
    print(f"A village has {village['population'] / VILLAGES:.0f} people (546) and {area / VILLAGES:.0f} ha (199).\n")


def calories(seeds: range) -> None:
    rows = []
    for name, months in (("No storage", 0), ("Six months' storage", 6)):
        tables = [run(seed, {"steps": 120, "food.storage_months": months})["indicators"] for seed in seeds]
        by_month = pl.concat(tables).group_by("type", month=pl.col("date").dt.strftime("%B"))
        means = by_month.agg(pl.col("daily_kcal", "deficient_percent").mean()).sort("daily_kcal")
        for kind in ("all", *TYPES):
            own = means.filter(type=kind).drop("type").rows()
            ends = (f"{month}: {kcal:,.0f}, {short:.0f}% short" for month, kcal, short in (own[0], own[-1]))
            rows.append([name, kind, f"{mean(row[1] for row in own):,.0f}", *ends])
    show(["", "Type", "kcal a person a day", "Leanest month", "Best month"], rows)


def seasons(seeds: range) -> None:
    rows = [["Survey", *FEWER_MEALS]]
    for name, months in (("No storage", 0), ("Six months' storage", 6)):
        tables = [run(seed, {"steps": 120, "food.storage_months": months})["indicators"] for seed in seeds]
        by_month = (
            [
                mean(table.filter(pl.col("date").dt.month() == month, type="all")["deficient_percent"])
                for table in tables
            ]
            for month in range(1, 13)
        )
        rows.append([name, *(interval(shares, 0) for shares in by_month)])
    show(["Households short, %", *calendar.month_abbr[1:]], rows)


def summaries(seeds: range, values: dict[str, float]) -> pl.DataFrame:
    """Return each seed's summary, with the statistics of the three findings. Growth is 0 unless it is given."""
    watched = ev.load_scenario("malawi/calibration").arm("usual")
    return pl.concat(run(seed, {"growth.rate": 0, **values}, watched)["summary"] for seed in seeds)


def effects_of_scarce_ganyu(seeds: range) -> dict[str, list[float]]:
    """Return each seed's change in daily kcal when casual work is halved for ten seasons, by opening type."""
    effects: dict[str, list[float]] = {kind: [] for kind in TYPES}
    for seed in seeds:
        usual, scarce = (run(seed, {"steps": 120, "work.ganyu_availability": share}) for share in (0.7, 0.35))
        for kind in TYPES:
            same = pl.col("household").is_in(usual["households"].filter(step=0, type=kind)["household"].implode())
            before, after = (mean(results["months"].filter(same)["daily_kcal"]) for results in (usual, scarce))
            effects[kind].append(after - before)
    return effects


def findings(seeds: range) -> None:
    baseline = summaries(seeds, GROWTH)
    rows = [
        [meaning, *(interval(baseline[f"{kind}_{name}"].to_list()) for kind in TYPES)]
        for name, meaning in (
            ("kept_type_percent", "Seasons ending in the same type, %"),
            ("stepped_up_percent", "Stepping up, %"),
            ("rose_percent", "Stepping up or out, %"),
            ("income", "Income in cash and own food, USD a person a year"),
            ("daily_kcal", "kcal a person a day, 2045-2050"),
        )
    ]
    effects = effects_of_scarce_ganyu(seeds)
    rows.append(["Half the ganyu: kcal a day, by opening type", *(interval(effects[kind], 0) for kind in TYPES)])
    show(["", *TYPES], rows)
    print(f"A household has {interval(baseline['own_income_gap'].to_list())}% less as a labourer than as a farmer.\n")

    calm = summaries(seeds, {})
    stressed = {name: baseline if values == GROWTH else summaries(seeds, values) for name, values in STRESSES.items()}
    names = ("utilisation", "stability", "security", "daily_kcal")
    rows = [["No growth", *(interval(calm[name].to_list()) for name in names)]]
    rows += [[arm, *(interval((s[name] - calm[name]).to_list()) for name in names)] for arm, s in stressed.items()]
    show(["2045-2050, and paired changes", *names], rows)


def speed(seeds: range) -> None:
    def seconds(scenario: ev.Scenario, runs: int) -> float:
        times = []
        for seed in seeds[:runs]:
            start = time.thread_time()
            ev.Simulation(scenario, seed=seed).run()
            times.append(time.thread_time() - start)
        return median(times)

    run(0, {"steps": 12})
    baseline = ev.load_scenario("malawi/baseline")
    rows = [["nepal/baseline, as a yardstick", f"{seconds(ev.load_scenario('nepal/baseline'), 3):.2f}"]]
    rows.append(["116 households, monthly records", f"{seconds(baseline, 3):.2f}"])
    for households, runs in ((116, 3), (1_160, 1), (4_640, 1)):
        scenario = baseline.override({"village.households": households, "record.every": "never"})
        rows.append([f"{households:,} households, summary only", f"{seconds(scenario, runs):.2f}"])
    show(["40 years", "CPU seconds"], rows)


PARTS: dict[str, Callable[[range], None]] = {
    part.__name__: part for part in (table2, calories, seasons, findings, speed)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=8)
    arguments = parser.parse_args()
    if arguments.seeds < 2 or set(arguments.parts) - PARTS.keys():
        parser.error(f"give at least 2 seeds, and parts from {', '.join(PARTS)}")
    for part in arguments.parts or PARTS:
        PARTS[part](range(1, arguments.seeds + 1))


if __name__ == "__main__":
    main()
