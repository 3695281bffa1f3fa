"""The SAFI survey of Manica as the manual's scenario reads it, and the figures by which a village is judged."""

import shutil
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import ecs_village as ev

ROOT = Path(__file__).parents[2]
SCENARIO = ROOT / "docs" / "manica.yaml"
LEAN_MONTHS = (9, 10, 11, 12, 1, 2)
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "June", "July", "Aug", "Sept", "Oct", "Nov", "Dec")


def surveyed(folder: Path) -> ev.Scenario:
    """Load the manual's scenario with the five tables that are in a folder."""
    warnings.simplefilter("ignore", ev.VillageNote)
    with TemporaryDirectory() as copy:
        for file in (SCENARIO, *folder.glob("safi_*.csv")):
            shutil.copy(file, copy)
        return ev.load_scenario(Path(copy) / SCENARIO.name)


def recalled_months(folder: Path) -> pl.DataFrame:
    """Return a row for each household and month, which says whether it recalled lacking food then."""
    homes = pl.read_csv(folder / "safi_households.csv").select(
        label=pl.col("_index").cast(str), said="G02_months_lack_food"
    )
    months = pl.DataFrame({"month": range(1, 13), "name": MONTHS})
    is_short = pl.col("said").str.split(";").list.contains(pl.col("name"))
    return homes.join(months, how="cross").select("label", "month", run=0, year=0, is_short=is_short)


def simulated_months(results: ev.Results) -> pl.DataFrame:
    """Return a row for each household and month of a run, which says whether it ate less than it needed."""
    labels = results["households"].select("run", "household", "label").unique()
    return (
        results["welfare"]
        .join(labels, ["run", "household"])
        .select(
            "run",
            label=pl.coalesce("label", pl.format("#{}", "household")),
            month=pl.col("date").dt.month(),
            year=pl.col("date").dt.year(),
            is_short=pl.col("food_met") < 1 - 1e-9,
        )
    )


def shortage(months: pl.DataFrame) -> dict[str, float]:
    """Return the three figures of food shortage, over all the years of a table of months."""
    yearly = months.group_by("run", "label", "year").agg(pl.col("is_short").sum())["is_short"].to_numpy()
    lean = months.filter("is_short")["month"].is_in(LEAN_MONTHS).to_numpy()
    return {
        "households short": (yearly > 0).mean(),
        "months short": yearly.mean(),
        "September to February": lean.mean(),
    }
