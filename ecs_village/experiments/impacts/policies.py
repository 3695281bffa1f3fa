"""What a policy costs, its effect for each unit of money, and whom it missed."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ecs_village.experiments.impacts.contrasts import Axes, as_columns, by_group, cells
from ecs_village.experiments.impacts.estimates import Ratio, fieller
from ecs_village.experiments.impacts.families import Families, Flags, Floats
from ecs_village.experiments.impacts.finding_policies import Found
from ecs_village.experiments.impacts.programme_books import ProgrammeBooks


class Policy:
    """Running totals of a policy's cost and effects, from comparing scenarios with and without the policy.

    If the two scenarios also differ in a shock, `is_alone` is False and only the cost is reported.
    """

    def __init__(self, found: Found, books: ProgrammeBooks, axes: Axes, consumed: Sequence[int] = ()) -> None:
        """Start empty totals for the cost and effects of the policy `found`.

        `consumed` has the indices of the kinds of spending in the ledger that count as consumption.
        """
        self.arm, self.without, self.is_alone = found.arm, found.without, found.is_alone
        self.categories, self.programmes, self._books, self._axes = found.categories, found.programmes, books, axes
        self._consumption, self._consumed = [place for place in consumed if place not in self.categories], Ratio()
        self._village_cost, self._missed = Ratio(), Ratio()
        self._adds_up = np.array([own.adds_up for own in axes.measures.values()])[:, None]
        self._cost, self._effect = Ratio(), Ratio()
        self._replicates: list[tuple[Floats, Floats]] = []

    def add(self, families: Families, members: Flags) -> None:
        """Add one replicate. `members` says which families are in each group.

        A family is a household together with the households that later split from it. A measure that is added up over
        households, such as money, is compared at the end of the run. Any other measure is averaged over the steps after
        step 0.
        """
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
        self._village_cost.add(members @ paid[:, 0], np.ones(len(members)))
        missed, eligible = self._books.missed(families, self.arm, self.programmes)
        self._missed.add(members @ missed, members @ eligible)

    def paid(self, families: Families) -> Floats:
        """Return what the policy costs over the run, including overheads, for each family.

        A family is a household together with the households that later split from it.
        """
        ours, theirs = (
            families.flows[arm][:, self.categories].sum(axis=1) + self._books.cost(families, arm, self.programmes)
            for arm in (self.arm, self.without)
        )
        return ours - theirs  # type: ignore[no-any-return]

    def table(self) -> pl.DataFrame:
        """Return the policy's rows of the table `policies`, for each measure and group."""
        gained, spent = (np.array(side) for side in zip(*self._replicates, strict=True))
        per_unit = fieller(gained, spent, self._axes.sets, self._axes.confidence)
        return self.rows(self._axes, self._cost.mean, self._effect.mean, per_unit)

    def rows(self, axes: Axes, cost: Floats, effect: Floats, per_unit: dict[str, Floats]) -> pl.DataFrame:
        """Convert (measure, group) arrays of cost, effect and effect per unit cost to rows of the table `policies`."""
        found = {"effect": effect, "per_unit": per_unit.pop("effect"), **per_unit}
        if self._consumption:
            found["consumed"] = np.broadcast_to(self._consumed.mean, effect.shape)
        columns = {"cost": cost} | {name: np.where(self.is_alone, own, np.nan) for name, own in found.items()}
        for name, ratio in (("village_cost", self._village_cost), ("missed", self._missed)):
            columns[name] = np.broadcast_to(ratio.mean, effect.shape)
        return cells(measure=list(axes.measures), group=axes.groups).hstack(as_columns(columns))
