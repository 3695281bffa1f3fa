"""Set the two Manica villages beside the SAFI survey: the surveyed one of docs/manica.yaml, and mozambique/baseline.

    python tools/fits/check_manica.py FOLDER

FOLDER has the five files safi_*.csv. The seeds are not those of the fit.
"""

import sys
from pathlib import Path

import polars as pl
from manica_survey import recalled_months, shortage, simulated_months, surveyed
from scipy import stats

import ecs_village as ev

RUNS = {"steps": 10 * 365, "seed": 2, "replicates": 6}


def show(name: str, months: pl.DataFrame, maize: float) -> None:
    by_month = months.group_by("month").agg(pl.col("is_short").mean()).sort("month")["is_short"]
    print(f"{name}: maize {maize:.0%},", ", ".join(f"{key} {value:.2f}" for key, value in shortage(months).items()))
    print("  short in each month:", " ".join(f"{share:.0%}" for share in by_month))


def show_runs(name: str, scenario: ev.Scenario) -> pl.DataFrame:
    """Print the figures of some runs and their range between seeds. Returns the runs' months."""
    results = ev.sweep(scenario.override(RUNS))
    months, fields = simulated_months(results), results["yields"]
    show(name, months, float(fields.filter(crop="maize")["fields"].sum()) / float(fields["fields"].sum()))
    seeds = pl.DataFrame([shortage(own) for own in months.partition_by("run")])
    print("  over seeds:", ", ".join(f"{one.name} {min(one):.2f} to {max(one):.2f}" for one in seeds))
    means = results["summary"].select("consumption", "poor", "consumption_gini", "food_met").mean()
    print("  " + ", ".join(f"{key} {value:,.2f}" for key, value in means.row(0, named=True).items()))
    return months


def compare_households(simulated: pl.DataFrame, folder: Path) -> None:
    """Print how well the model tells which households go short, in the first three years. Nothing is fitted to this."""
    meals = pl.read_csv(folder / "safi_households.csv").select(label=pl.col("_index").cast(str), meals="G01_no_meals")
    recalled = recalled_months(folder).group_by("label").agg(recalled=pl.col("is_short").sum())
    early = simulated.filter(pl.col("year") < pl.col("year").min() + 3)
    homes = (
        early.group_by("label").agg(short=12 * pl.col("is_short").mean()).join(recalled, "label").join(meals, "label")
    )
    for column in ("recalled", "meals"):
        test = stats.spearmanr(homes["short"], homes[column])
        print(f"  rank correlation of months short with {column}: {test.statistic:.2f} (p = {test.pvalue:.2g})")


def main(folder: Path) -> None:
    crops = pl.read_csv(folder / "safi_crops.csv", infer_schema_length=None)
    maize = float(crops.filter(D_curr_crop="maize")["D08_land_planted"].sum()) / float(crops["D08_land_planted"].sum())
    show("The survey", recalled_months(folder), maize)
    compare_households(show_runs("docs/manica.yaml", surveyed(folder)), folder)
    show_runs("mozambique/baseline", ev.load_scenario("mozambique/baseline"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
