"""The construction of an impact's table `policies`, which has each policy's cost and effects."""

from collections.abc import Collection, Iterable, Sequence

import polars as pl

from ecs_village.experiments.impacts.contrasts import Axes
from ecs_village.experiments.impacts.families import Families, Flags
from ecs_village.experiments.impacts.finding_policies import Found, Search
from ecs_village.experiments.impacts.groups import IS_RANKED
from ecs_village.experiments.impacts.living_contrasts import LivingPolicy
from ecs_village.experiments.impacts.policies import Policy
from ecs_village.experiments.impacts.programme_books import ProgrammeBooks
from ecs_village.experiments.impacts.sides import LISTED_WITH, differences_in_words
from ecs_village.experiments.impacts.standards import Welfare
from ecs_village.model.programmes import PREMIUM

_LAST = ("consumed", "programmes", "village_cost", "missed")
"""The columns that were added after release 0.2, which go last so that the older columns keep their positions."""


def policy_table(
    search: Search,
    found: Sequence[Found],
    replicates: Iterable[tuple[Families, Flags]],
    axes: Axes,
    living: tuple[Welfare, Axes] | None,
    consumed: Collection[str],
) -> pl.DataFrame:
    """Return the table `policies`, with the cost and effects of each policy in `found`.

    `replicates` yields each replicate's household data, with an array that says who is in each group. `living` has the
    data and axis labels for measures such as consumption and poverty, or is None if those are not reported. `consumed`
    names the kinds of spending that count as consumption.
    """
    pairs, categories = search.pairs, search.categories
    books = ProgrammeBooks(pairs, {arm for one in found if one.programmes for arm in (one.arm, one.without)})
    consumption = [place for place, name in enumerate(categories) if name in consumed]
    policies = [Policy(one, books, axes, consumption) for one in found]
    estimates: list[tuple[Policy, Policy | LivingPolicy]] = [(one, one) for one in policies]
    if living is not None:
        estimates += [(one, LivingPolicy(one, *living)) for one in policies]
    for families, members in replicates:
        for _, estimate in estimates:
            estimate.add(families, members)
    parts = []
    for one, estimate in estimates:
        premiums = [name + PREMIUM for name in one.programmes if name + PREMIUM in categories]
        used = [name for name in premiums if search.paid[[one.arm, one.without], categories.index(name)].any()]
        counted = [*(categories[place] for place in one.categories), *one.programmes, *used]
        rows = estimate.table().select(
            pl.lit(pairs.arms[one.arm]).alias("arm"),
            pl.lit(pairs.arms[one.without]).alias("against"),
            pl.lit(", ".join(counted)).alias("categories"),
            pl.all(),
            differences=pl.lit(LISTED_WITH.join(differences_in_words(pairs, one.arm, one.without))),
            programmes=pl.lit(", ".join(one.programmes) or None, pl.String),
        )
        parts.append(rows.select(pl.exclude(_LAST), *(name for name in _LAST if name in rows)))
    return pl.concat(parts, how="diagonal")


def village_cost(rows: pl.DataFrame) -> float:
    """Return what a policy costs for the whole village, given its rows of the table `policies` for one measure.

    That is its cost for all the households that were there at the start, plus its cost for those that arrived later.
    """
    return float(rows.filter(~IS_RANKED & ~pl.col("group").str.ends_with("unknown"))["village_cost"].sum())
