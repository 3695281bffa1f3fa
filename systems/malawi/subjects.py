"""The measures by which `impact` compares Malawi households, and the ways in which it can group them."""

import polars as pl

from ecs_village import Measure, ResultsError, Subjects
from ecs_village.model import Scan

_MONTHLY = ("security", "utilisation", "stability", "daily_kcal", "cash")
_ADULT_AGE = 18


def _require_heads(is_known: pl.Series) -> pl.Series:
    """Return `is_known` unchanged, or raise `ResultsError` if any household's head is not known.

    This stops households from being grouped by the head's sex in results from an earlier release, which did not store
    who the head is.
    """
    if not is_known.all():
        raise ResultsError(
            'Households cannot be grouped by "female_head": these results were stored by an earlier release, which did '
            "not record whom the survey lists as each household's head. Run the scenario again."
        )
    return is_known


class MalawiSubjects(Subjects):
    """Tells `impact`, the analysis of a shock's effects, what it can compare about Malawi households.

    The measures include food security and cash. Households can be grouped by land, wealth, size, livelihood or the sex
    of the head.
    """

    measures = {
        "security": Measure("Food security", "points", adds_up=False, threshold=1),
        "utilisation": Measure("Food utilisation", "points", adds_up=False, threshold=1),
        "stability": Measure("Food stability", "points", adds_up=False, threshold=1),
        "daily_kcal": Measure("Food energy eaten", "kcal a person a day", adds_up=False, threshold=20),
        "cash": Measure("Cash", "{currency}", threshold=1, is_stock=True),
        "animals": Measure("Cattle and poultry", "animals", is_stock=True),
    }
    groupings = {
        "land": pl.col("area_ha"),
        "wealth": pl.col("cash"),
        "size": pl.col("members"),
        "livelihood": pl.col("type"),
        "female_head": pl.when(pl.col("_head_is_known").map_batches(_require_heads, pl.Boolean)).then(
            pl.col("female_head").replace_strict({True: "female head", False: "male head"})
        ),
    }
    members = "people", "person"
    categories = ("to_household",)
    welfare = "welfare"

    def rows(self, scan: Scan) -> pl.LazyFrame:
        """Return a row for each household on each recorded step, with the measures that `impact` compares.

        The food security scores are for that step's month, so they are null at step 0. For a household that has not yet
        lived through a month, such as a newcomer, `cash` is its starting capital.
        """
        home = ["run", "step", "household"]
        rows = scan("households").join(scan("months").select(*home, *_MONTHLY), on=home, how="left")
        cash = pl.coalesce("cash", pl.when((pl.col("step") == 0) | (pl.col("members") > 0)).then("opening_capital"))
        return rows.with_columns(cash=cash, animals=pl.col("cattle") + pl.col("poultry"))

    def opening(self, scan: Scan) -> pl.LazyFrame:
        """Return each household's row from the start of the run, with an added column `female_head`.

        The head is the member that the user's survey lists as head, or else as the head's spouse. If the survey lists
        neither, or there is no survey, the head is the eldest adult man. In a household with no adult man, it is the
        eldest member.
        """
        people, relation = scan("people").filter(step=0), pl.col("listed_relation")
        if "listed_relation" not in people.collect_schema():  # Releases 0.1 and 0.2 did not record it.
            people = people.with_columns(listed_relation=pl.lit(None, pl.String))
        has_roster = any(
            value for arm in self.arms for key, value in arm.items() if key.startswith("village.survey.people")
        )
        is_known = relation.is_not_null().all() | (not has_roster)
        is_female = pl.col("sex") == "female"
        claims = relation.eq_missing("head"), relation.eq_missing("spouse"), ~is_female & (pl.col("age") >= _ADULT_AGE)
        heads = people.group_by("run", "household").agg(
            female_head=pl.when(is_known).then(is_female.sort_by(*claims, "age", "key").last()), _head_is_known=is_known
        )
        return super().opening(scan).join(heads, on=["run", "household"], how="left", maintain_order="left")
