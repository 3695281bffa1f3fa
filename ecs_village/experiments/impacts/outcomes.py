"""What became of each household: its worst point, and whether it recovered, fell into debt or left."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.experiments.impacts.families import Flags, Floats
from ecs_village.model.subjects import Measure

RECOVERED_WITHIN = 0.1
"""The share of its worst shortfall to which a household's shortfall must shrink for it to count as recovered."""
_ROUNDING = 1e-6


def courses(
    effects: Floats, measures: Sequence[Measure], steps: NDArray[np.int64], left: Flags, together: Flags | bool = True
) -> dict[str, Any]:
    """Summarise the effect on each family: its worst and last values, and when it was hurt and recovered, if ever.

    A family is a household together with the households that later split from it. `effects` is a (measure, family,
    recorded step) array of differences from the same family in the baseline scenario. Each result is a (measure,
    family) array, in which a step of -1 means that the event never happened.

    A family has recovered once its shortfall stays within a tenth of its worst shortfall, or within the measure's
    threshold. Only the steps at which it is in the village in both scenarios count, and `together` is True at those
    steps. Otherwise a family that is gone from both would seem to have recovered.

    `left` is True for a family that left the village in this scenario but not in the baseline. Such a family never
    counts as recovered.
    """
    signs = np.array([1.0 if own.more_is_better else -1.0 for own in measures])[:, None]
    thresholds = np.array([max(own.threshold, _ROUNDING) for own in measures])[:, None]
    is_known = ~np.isnan(effects)
    shortfalls = np.where(is_known, -signs[..., None] * effects, -np.inf)
    worst, ever = shortfalls.max(axis=2), is_known.any(axis=2)
    hurt = worst > thresholds
    behind = shortfalls > np.maximum(RECOVERED_WITHIN * worst, thresholds)[..., None]
    last_behind, last_known = (
        len(steps) - 1 - flags[..., ::-1].argmax(axis=2) for flags in (behind, is_known & together)
    )
    recovered = hurt & (last_behind < last_known) & (is_known & together).any(axis=2) & ~left
    return {
        "worst": np.where(ever, -signs * worst, np.nan) + 0.0,
        "worst_step": np.where(hurt, steps[shortfalls.argmax(axis=2)], -1),
        "end": effects[..., -1],
        "hurt": hurt,
        "hurt_step": np.where(hurt, steps[(shortfalls > thresholds[..., None]).argmax(axis=2)], -1),
        "recovered": recovered,
        "recovered_step": np.where(recovered, steps[np.minimum(last_behind + 1, len(steps) - 1)], -1),
    }


def newly_in_debt(own: Flags, twins: Flags) -> Flags:
    """Return whether each family had a spell of debt during which it had no debt at all in the baseline scenario.

    A family is a household together with the households that later split from it. Both arguments are boolean (family,
    recorded step) arrays of who is in debt. `own` is for the scenario being studied, and `twins` is for the baseline.
    """
    begins = own & ~np.pad(own, ((0, 0), (1, 0)))[:, :-1]
    spell = begins.cumsum().reshape(own.shape) * own
    is_shared = np.zeros(spell.max(initial=0) + 1, bool)
    is_shared[spell[twins]] = is_shared[0] = True
    return (~is_shared[spell]).any(axis=1)  # type: ignore[no-any-return]


def summed_up(replicates: int) -> dict[str, pl.Expr]:
    """Return the Polars aggregations that turn results for single households into results for a group of them.

    They apply to the table `households`. The column `recovered` is the share of the hurt households that recovered, and
    not a share of all households.
    """
    hurt, recovered = pl.col("hurt"), pl.col("recovered")
    return {
        "households": pl.len() / replicates,
        "worst": pl.col("worst").mean(),
        "hurt": hurt.mean(),
        "recovered": recovered.filter(hurt).mean(),
        "never_recovered": (hurt & ~recovered).sum().cast(pl.Int64),
        "steps_to_recover": (pl.col("recovered_step") - pl.col("hurt_step")).median(),
        "newly_in_debt": pl.col("newly_in_debt").mean(),
        "gone": pl.col("left").mean(),
    }
