"""The measures that `impact` takes of a Nepal household, and the ways in which it can group households."""

import polars as pl

from ecs_village import Measure, Subjects
from ecs_village.model import Scan
from ecs_village.systems.nepal.parameters.careers import stage_name
from ecs_village.systems.nepal.parameters.welfare import NepalWelfare

_HOME = ["run", "step", "household"]
_SMALLEST_CHANGE = 100
"""The smallest change in money that counts as an effect, in NPR. It is about a day's food for one person."""


class NepalSubjects(Subjects):
    """Defines how the `impact` analysis, which measures a shock's effect on each household, reads Nepal's results."""

    measures = {
        "net_finances": Measure("Net finances", "{currency}", threshold=_SMALLEST_CHANGE),
        "cash": Measure("Cash", "{currency}", threshold=_SMALLEST_CHANGE, is_stock=True),
        "debt": Measure(
            "Debt, besides reconstruction loans", "{currency}", more_is_better=False, threshold=_SMALLEST_CHANGE
        ),
        "animals": Measure("Herds and flocks", "animals"),
        "fields": Measure("Land", "fields"),
        "meat_portions": Measure("Meat", "portions a week", adds_up=False),
    }
    groupings = {
        "land": pl.col("fields"),
        "wealth": pl.col("net_finances"),
        "size": pl.col("members"),
        "livelihood": pl.col("livelihood"),
        "female_head": pl.when("female_head").then(pl.lit("female head")).otherwise(pl.lit("male head")),
    }
    welfare = "welfare"
    best_dated = "food.eaten_away", "income.labour_probability"
    members = "villagers", "villager"
    finances, debt = "net_finances", "debt"
    assets = "fields", "animals"
    categories = (
        *("salary", "wage", "pension", "remittance", "wedding", "eggs", "milk", "animal_sale", "crop_sale"),
        *("tomato_sale", "land_sale", "food", "meat", "other_living", "education", "festival", "funeral", "house"),
        *("feed", "animal_purchase", "crop_input", "oxen_hire", "polytunnel_input", "land_purchase", "unpaid_bills"),
    )

    def rows(self, scan: Scan) -> pl.LazyFrame:
        """Return a row for each household at each recorded time. Its cash and debt include its sons' own accounts."""
        homes, accounts = scan("households"), scan("accounts").group_by(_HOME).agg(pl.col("cash", "debt").sum())
        names = homes.collect_schema().names()
        # A run lists its kinds of animal together. A kind that only a later arm has comes after all the other columns.
        kinds = {key.split(".")[2] for arm in self.arms for key in arm if key.startswith("livestock.kinds.")}
        kinds = kinds.intersection(names).union(names[names.index("polytunnels") + 1 : names.index("cash")])
        animals = pl.sum_horizontal(0, *sorted(kinds))
        net = pl.col("cash") - pl.col("debt") - pl.col("reconstruction_loan")
        return homes.drop("cash", "debt").join(accounts, on=_HOME).with_columns(net_finances=net, animals=animals)

    def consumed(self) -> list[str]:
        """Return the categories of payment that count as consumption in any of the scenarios being compared."""
        listed = [arm.get(key) or () for arm in self.arms for key in ("welfare.food", "welfare.other_consumption")]
        return sorted({name for names in listed for name in names} or NepalWelfare().consumption)

    def _occupations_with(self, pay: str) -> list[str]:
        """Return the names of the scenario-defined occupations that are paid by the day, or those paid by the month.

        `pay` chooses which: it is "daily_pay" or "monthly_pay". An occupation counts if that pay is above zero in any
        of the scenarios being compared.
        """
        paid = {key for arm in self.arms for key, value in arm.items() if key.endswith(f".{pay}") and value}
        return [stage_name(key.split(".")[2]) for key in paid if key.startswith("careers.occupations.")]

    def opening(self, scan: Scan) -> pl.LazyFrame:
        """Return each household's row at the start of the run, with its livelihood and whether its head is a woman.

        The livelihood is "salary or pension" if any member has either. Otherwise it is "labouring" if any member is
        paid by the day, and "farming only" if none is.
        """
        people, career = scan("villagers").filter(step=0), pl.col("career")
        salaried = [f"salaried_{level}" for level in range(1, 5)]
        livelihood = (
            pl.when(career.is_in([*salaried, "abroad", "pension", *self._occupations_with("monthly_pay")]).any())
            .then(pl.lit("salary or pension"))
            .when(career.is_in(["labouring", *self._occupations_with("daily_pay")]).any())
            .then(pl.lit("labouring"))
            .otherwise(pl.lit("farming only"))
        )
        heads = people.select("run", referent="villager", female_head=pl.col("sex") == "female")
        homes = super().opening(scan).join(people.group_by(_HOME).agg(livelihood=livelihood), on=_HOME, how="left")
        return homes.join(heads, on=["run", "referent"], how="left")
