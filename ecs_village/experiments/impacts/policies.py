"""What a policy costs, from its ledger categories, and its effect for each unit of money."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import polars as pl

from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.impacts.contrasts import Axes, as_columns, by_group, cells
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.families import MOVED, Families, Flags, Floats
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.money.ledger import FINANCING

_CHARGES = ("premium", "fee", "contribution", "repayment")


class Policy:
    """An arm, against one without its policy. If they differ in anything else, the effect is not the policy's."""

    def __init__(self, arm: int, without: int, categories: list[int], axes: Axes, *, is_alone: bool) -> None:
        self.arm, self.without, self.categories, self._axes, self._is_alone = arm, without, categories, axes, is_alone
        self._adds_up = np.array([own.adds_up for own in axes.measures.values()])[:, None]
        self._cost, self._effect, self._return = Ratio(), Ratio(), Ratio(axes.sets)

    def add(self, families: Families, members: Flags) -> None:
        """What adds up counts as it stands at the end, and a score as its mean over the records after step 0."""
        gaps = families.values[self.arm] - families.values[self.without]
        known = (~np.isnan(gaps[..., 1:])).sum(axis=2)
        means = np.divide(np.nansum(gaps[..., 1:], axis=2), known, out=np.full(known.shape, np.nan), where=known > 0)
        effects = np.where(self._adds_up, gaps[..., -1], means)[..., None]
        paid = (families.flows[self.arm] - families.flows[self.without])[:, self.categories].sum(axis=1, keepdims=True)
        is_known, members = ~np.isnan(effects), members & families.present[[self.arm, self.without]].any(axis=(0, 2))
        spent, gained, counts = (by_group(members, own)[..., 0] for own in (paid * is_known, effects, is_known * 1.0))
        self._cost.add(spent, counts)
        self._effect.add(gained, counts)
        self._return.add(gained, spent)

    def table(self) -> pl.DataFrame:
        per_unit = self._return.interval(self._axes.confidence)
        found = {"effect": self._effect.mean, "per_unit": per_unit.pop("effect"), **per_unit}
        columns = {"cost": self._cost.mean} | {
            name: np.where(self._is_alone, own, np.nan) for name, own in found.items()
        }
        return cells(measure=list(self._axes.measures), group=self._axes.groups).hstack(as_columns(columns))


def named_categories(cost: Sequence[str], categories: list[str]) -> list[int]:
    for name in set(cost).difference(categories):
        raise ResultsError(f'The ledger has no category "{name}". {suggest(name, categories)}')
    return [*map(categories.index, cost)]


def own_categories(categories: list[str], usual: Collection[str]) -> list[int]:
    return [place for place, name in enumerate(categories) if name not in (*usual, *FINANCING, MOVED)]


def evident_categories(gains: Floats, categories: list[str], own: list[int]) -> list[int]:
    """Those of `own` that pay households more, and charges named after one, such as "insurance_premium"."""
    paying = [place for place in own if gains[place] > 0]
    charges = {f"{categories[place].partition('_')[0]}_{charge}" for place in paying for charge in _CHARGES}
    return [place for place in own if place in paying or categories[place] in charges]


def partners(pairs: Pairs, arm: int, reference: int, names: Collection[str]) -> Iterator[int]:
    """The arms from which one differs only in a policy: one system, and its own parameters. The reference is first.

    A group of parameters is the policy's if only one of the two has it, or if it is named as one of the categories.
    """
    for other in dict.fromkeys([reference, *range(len(pairs.arms))]):
        ours = pairs.differences(arm, other)
        systems = [key for key in ours if key.startswith("system ")]
        groups = [{key.partition(".")[0] for key in pairs.scenarios[one]["parameters"]} for one in (arm, other)]
        rest = {key.partition(".")[0] for key in ours.keys() - systems} - (groups[0] ^ groups[1])
        is_added = all(ours[key] is not None for key in systems)
        if ours and len(systems) <= 1 and is_added and all(any(n.startswith(group) for n in names) for group in rest):
            yield other
