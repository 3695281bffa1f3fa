"""What a policy costs, from its ledger categories, and its effect for each unit of money."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.impacts.contrasts import Axes, as_columns, by_group, cells
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.families import MOVED, Families, Flags, Floats
from ecs_village.money.ledger import FINANCING


class Policies:
    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._adds_up = np.array([own.adds_up for own in axes.measures.values()])[:, None]
        self._replicates: list[tuple[Floats, Floats, Flags]] = []

    def add(self, families: Families, members: Flags) -> None:
        """What adds up counts as it stands at the end, and a score as its mean over the run."""
        known = (~np.isnan(families.values)).sum(axis=3)
        means = np.divide(np.nansum(families.values, axis=3), known, out=np.full(known.shape, np.nan), where=known > 0)
        self._replicates.append((np.where(self._adds_up, families.values[..., -1], means), families.flows, members))

    def _paid(self, categories: list[str]) -> Floats:
        """By arm and category, in all."""
        totals = [flows.sum(axis=1) for _, flows, _ in self._replicates]
        return sum(np.pad(own, ((0, 0), (0, len(categories) - own.shape[1]))) for own in totals)  # type: ignore[return-value]

    def named(self, cost: Sequence[str], categories: list[str]) -> list[int]:
        for name in set(cost).difference(categories):
            raise ResultsError(f'The ledger has no category "{name}". {suggest(name, categories)}')
        return [*map(categories.index, cost)]

    def evident(
        self, arm: int, reference: int, categories: list[str], usual: Sequence[str], scenarios: list[dict[str, Any]]
    ) -> tuple[list[int], int]:
        """An arm's categories that pay households and are not the model's, and the arm most like it without them.

        A charge counts too if it begins with the same word, as "insurance_premium" does with "insurance_payout".
        """
        paid, own = (
            self._paid(categories),
            [n for n, name in enumerate(categories) if name not in (*usual, *FINANCING, MOVED)],
        )
        words = {
            categories[place].partition("_")[0] for place in own if paid[arm, place] > max(paid[reference, place], 0)
        }
        places = [place for place in own if categories[place].partition("_")[0] in words]
        others = [reference, *(other for other in range(len(scenarios)) if not paid[other, places].any())]
        ours = set(_leaves(scenarios[arm]))
        return places, min(others, key=lambda other: len(ours.symmetric_difference(_leaves(scenarios[other]))))

    def table(self, arm: int, without: int, places: list[int]) -> pl.DataFrame:
        cost, effect, return_on_it = Ratio(), Ratio(), Ratio()
        for values, flows, members in self._replicates:
            paid = (flows[arm] - flows[without])[:, [place for place in places if place < flows.shape[2]]].sum(axis=1)
            effects = (values[arm] - values[without])[..., None]
            is_known = ~np.isnan(effects)
            spent, gained, counts = (
                by_group(members, own)[..., 0] for own in (paid[:, None] * is_known, effects, is_known * 1.0)
            )
            cost.add(spent, counts)
            effect.add(gained, counts)
            return_on_it.add(gained, spent)
        per_unit = return_on_it.interval(self._axes.confidence)
        columns = {"cost": cost.mean, "effect": effect.mean, "per_unit": per_unit.pop("effect"), **per_unit}
        return cells(measure=list(self._axes.measures), group=self._axes.groups).hstack(as_columns(columns))


def _leaves(value: Any, path: str = "") -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from (leaf for key, item in value.items() for leaf in _leaves(item, f"{path}.{key}"))
    else:
        yield from (f"{path}={item}" for item in (value if isinstance(value, list) else [value]))
