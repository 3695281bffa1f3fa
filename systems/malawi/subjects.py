"""What `impact` measures of a Malawi household, and how households can be grouped."""

import polars as pl

from ecs_village import Measure, Subjects
from ecs_village.model import Scan

_MONTHLY = ("security", "utilisation", "stability", "daily_kcal", "cash")


class MalawiSubjects(Subjects):
    measures = {
        "security": Measure("Food security", "points", adds_up=False, threshold=1),
        "utilisation": Measure("Food utilisation", "points", adds_up=False, threshold=1),
        "stability": Measure("Food stability", "points", adds_up=False, threshold=1),
        "daily_kcal": Measure("Food energy eaten", "kcal a person a day", adds_up=False, threshold=20),
        "cash": Measure("Cash", "{currency}", threshold=1),
        "animals": Measure("Cattle and poultry", "animals"),
    }
    groupings = {
        "land": pl.col("area_ha"),
        "wealth": pl.col("opening_capital"),
        "size": pl.col("members"),
        "livelihood": pl.col("type"),
    }
    members = "people", "person"
    categories = ("to_household",)

    def rows(self, scan: Scan) -> pl.LazyFrame:
        """A score is that of the month in which the record falls. Step 0 has none."""
        home = ["run", "step", "household"]
        rows = scan("households").join(scan("months").select(*home, *_MONTHLY), on=home, how="left")
        cash = pl.when(pl.col("step") == 0).then("opening_capital").otherwise("cash")
        return rows.with_columns(cash=cash, animals=pl.col("cattle") + pl.col("poultry"))
