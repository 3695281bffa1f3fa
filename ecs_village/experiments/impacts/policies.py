"""What a policy costs, from its ledger categories, and its effect for each unit of money."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.impacts.contrasts import Axes, as_columns, by_group, cells
from ecs_village.experiments.impacts.estimates import Ratio, fieller
from ecs_village.experiments.impacts.families import MOVED, Families, Flags, Floats
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.money.ledger import FINANCING

_CHARGES = ("premium", "fee", "contribution", "repayment")


class Policy:
    """An arm, against one without its policy. If a shock differs too (not `is_alone`), only the cost is known."""

    def __init__(
        self, arm: int, without: int, categories: list[int], axes: Axes, *, is_alone: bool, consumed: Sequence[int] = ()
    ) -> None:
        """`categories` are the places of the policy's in the ledger, and `consumed` are those of consumption."""
        self.arm, self.without, self.categories, self._axes, self.is_alone = arm, without, categories, axes, is_alone
        self._consumption, self._consumed = [place for place in consumed if place not in categories], Ratio()
        self._adds_up = np.array([own.adds_up for own in axes.measures.values()])[:, None]
        self._cost, self._effect = Ratio(), Ratio()
        self._replicates: list[tuple[Floats, Floats]] = []

    def add(self, families: Families, members: Flags) -> None:
        """Add one replicate. What adds up counts as it stands at the end, and a score as its mean after step 0."""
        gaps = families.values[self.arm] - families.values[self.without]
        known = (~np.isnan(gaps[..., 1:])).sum(axis=2)
        means = np.divide(np.nansum(gaps[..., 1:], axis=2), known, out=np.full(known.shape, np.nan), where=known > 0)
        effects = np.where(self._adds_up, gaps[..., -1], means)[..., None]
        paid = self.paid(families)[:, None]
        is_known, members = ~np.isnan(effects), members & families.present[[self.arm, self.without]].any(axis=(0, 2))
        spent, gained, counts = (by_group(members, own)[..., 0] for own in (paid * is_known, effects, is_known * 1.0))
        self._cost.add(spent, counts)
        self._effect.add(gained, counts)
        self._replicates.append((gained, spent))
        used = (families.flows[self.without] - families.flows[self.arm])[:, self._consumption].sum(axis=1)
        self._consumed.add(members @ used, members @ paid[:, 0])

    def paid(self, families: Families) -> Floats:
        """Return what the policy pays each family over the run."""
        return (families.flows[self.arm] - families.flows[self.without])[:, self.categories].sum(axis=1)  # type: ignore[no-any-return]

    def table(self) -> pl.DataFrame:
        gained, spent = (np.array(side) for side in zip(*self._replicates, strict=True))
        per_unit = fieller(gained, spent, self._axes.sets, self._axes.confidence)
        return self.rows(self._axes, self._cost.mean, self._effect.mean, per_unit)

    def rows(self, axes: Axes, cost: Floats, effect: Floats, per_unit: dict[str, Floats]) -> pl.DataFrame:
        """Return the table of some estimates, which are by measure and group."""
        found = {"effect": effect, "per_unit": per_unit.pop("effect"), **per_unit}
        if self._consumption:
            found["consumed"] = np.broadcast_to(self._consumed.mean, effect.shape)
        columns = {"cost": cost} | {name: np.where(self.is_alone, own, np.nan) for name, own in found.items()}
        return cells(measure=list(axes.measures), group=axes.groups).hstack(as_columns(columns))


def named_categories(cost: Sequence[str], categories: list[str]) -> list[int]:
    for name in set(cost).difference(categories):
        raise ResultsError(f'The ledger has no category "{name}". {suggest(name, categories)}')
    return [*map(categories.index, cost)]


def own_categories(categories: list[str], usual: Collection[str]) -> list[int]:
    return [place for place, name in enumerate(categories) if name not in (*usual, *FINANCING, MOVED)]


def evident_categories(gains: Floats, categories: list[str], own: list[int]) -> list[int]:
    """Return those of `own` that pay households more, and charges named after one, such as "insurance_premium"."""
    paying = [place for place in own if gains[place] > 0]
    charges = {f"{categories[place].partition('_')[0]}_{charge}" for place in paying for charge in _CHARGES}
    return [place for place in own if place in paying or categories[place] in charges]


def parts_of(pairs: Pairs, arm: int, other: int) -> set[str]:
    """Return the systems in which two arms differ, and the groups of parameters that both have and that differ."""
    ours, theirs = ({key.partition(".")[0] for key in pairs.scenarios[one]["parameters"]} for one in (arm, other))
    return {key.partition(".")[0] for key in pairs.differences(arm, other)} - (ours ^ theirs)


def partners(pairs: Pairs, arm: int, reference: int, published: Collection[str], *, is_cost_named: bool) -> list[int]:
    """Return the arms that one may be set against to give its policy's effect, with the least different first.

    The policy is whatever differs between the two, unless that visibly includes a shock. It does if a parameter of the
    `published` model differs, or if a bundled system comes with another system. A user who names the cost may make a
    policy of the model's own parameters alone.
    """
    ranked = []
    for other in dict.fromkeys([reference, *range(len(pairs.arms))]):
        ours, theirs = pairs.differences(arm, other), pairs.differences(other, arm)
        systems = [ours[key] or theirs[key] for key in ours if key.startswith("system ")]
        changes = (
            one for key in ours if key.startswith("change ") for one in (*(ours[key] or ()), *(theirs[key] or ()))
        )
        keys = [*(key for key in ours if " " not in key.partition(".")[0])]
        keys += (key for one in changes for key in (*one["set"], *one.get("scale", ())))
        is_of_model = [key.partition(".")[0] in published for key in keys]
        is_mixed = len(systems) > 1 and any(name in pairs.bundled for name, _ in systems)
        is_allowed = not any(is_of_model) or (is_cost_named and all(is_of_model) and not systems)
        if ours and is_allowed and not is_mixed:
            ranked.append((any(is_of_model), len(systems), len(ours), other))
    return [other for *_, other in sorted(ranked, key=lambda rank: rank[:3])]
