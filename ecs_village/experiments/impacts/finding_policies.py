"""Identification of the policy in each arm of a study, and of the arm without that policy to compare it with."""

import warnings
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from ecs_village.errors import ResultsError, VillageNote, suggest
from ecs_village.experiments.impacts.families import MOVED, Floats
from ecs_village.experiments.impacts.named import PROGRAMMES
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.experiments.impacts.sides import LISTED_WITH, differences_in_words
from ecs_village.experiments.impacts.villages import Village, are_twins
from ecs_village.model.programmes import PREMIUM
from ecs_village.money.ledger import FINANCING

_CHARGES = ("premium", "fee", "contribution", "repayment")


@attrs.frozen
class Found:
    """A policy, such as a cash transfer, that `impact` has detected in one of the compared scenarios.

    `arm` is the index of the scenario with the policy, and `without` is the index of the scenario to measure it
    against. `is_alone` is False if the two scenarios also differ in a shock. The policy's cost is then known, but its
    effect is not.
    """

    arm: int
    without: int
    categories: list[int]
    """The indices of the ledger categories that make up the policy's cost, other than those of its programmes."""
    programmes: list[str]
    is_alone: bool


@attrs.frozen
class Search:
    """Works out which of the compared scenarios contain a policy, such as a cash transfer, so that it can be costed.

    It looks at each scenario's settings, and at the totals in its ledger of payments.
    """

    pairs: Pairs
    reference: int
    villages: Sequence[Sequence[Village]]
    categories: list[str]
    paid: Floats
    """The total flow of money to households, as an (arm, ledger category) array."""
    usual: Collection[str]
    """The ledger categories that the model itself uses, as opposed to those that a policy adds."""
    published: Collection[str]
    """The names of the groups of parameters that belong to the model as its paper describes it."""
    cost: Sequence[str]
    """The ledger categories that the user named as the policy's cost."""
    is_against_named: bool

    def policy(self, arm: int) -> Found | None:
        """Return the policy in the scenario with the index `arm`, or None if that scenario has no policy.

        It warns the user, with a `VillageNote`, if the policy's effect may be mixed up with that of a shock.
        """
        if (found := self._policy_from_programmes(arm) or self._policy_from_ledger(arm)) is None:
            return None
        names = self.pairs.arms
        policy, other = f'The policy in "{names[arm]}"', f'"{names[found.without]}"'
        listed = LISTED_WITH.join(differences_in_words(self.pairs, arm, found.without))
        advice = "add a scenario under `arms` that has the shock but not the policy."
        if found.is_alone and len(_differing_parts(self.pairs, arm, found.without)) > 1 and not self.cost:
            message = f"{policy} is taken to be all that differs from {other}: {listed}. If part of that is a shock,"
            warnings.warn(f"{message} {advice}", VillageNote, stacklevel=6)
        elif self.pairs.differ_in_hazards(arm, found.without):
            message = (
                f"{policy} is not the only difference from {other}, so its own effect is unknown. "
                f"The differences are: {listed}."
            )
            warnings.warn(
                f"{message} A hazard counts as a shock. To measure the policy, {advice}", VillageNote, stacklevel=6
            )
        return found

    def _policy_from_programmes(self, arm: int) -> Found | None:
        """Treat the `programmes` of the scenario `arm` as its policy, and choose a scenario to compare it with.

        A programme is an aid scheme, such as a cash transfer. To show its effect, the other scenario must start with
        the same households, and differ from `arm` only in its programmes. Among such scenarios, the first choice is one
        with no programme, and the second is the baseline. The third is the one that pays households least, provided
        that it pays less than `arm`.

        The result is None if there is no such scenario, if `arm` has no programme, or if the user gave `cost` to
        `impact`.
        """
        pairs = self.pairs
        if self.cost or not pairs.programmes(arm):
            return None
        ranked = []
        for other in range(len(pairs.arms)):
            differing = {key.partition(".")[0] for key in pairs.differences(arm, other)}
            if differing == {PROGRAMMES} and self._are_twins(arm, other):
                ours, theirs = (
                    self._paid_out(one, self._category_indices(pairs.programmes(one))) for one in (arm, other)
                )
                if not pairs.programmes(other) or other == self.reference or theirs < ours:
                    ranked.append((bool(pairs.programmes(other)), other != self.reference, theirs, other))
        if not ranked:
            return None
        without = min(ranked)[-1]
        return Found(arm, without, [], [*pairs.programmes(arm) | pairs.programmes(without)], is_alone=True)

    def _policy_from_ledger(self, arm: int) -> Found | None:
        """Detect a policy in the scenario `arm` from its ledger of payments, or return None if there is no sign of one.

        If the user gave `cost` to `impact`, the policy is the ledger categories named there.

        Otherwise three things count as the policy. The first is any category that the model does not normally have,
        such as "insurance_payout", if it pays households more than in the baseline scenario. The second is any charge
        that goes with such a category, such as "insurance_premium". The third is the scenario's aid `programmes`, if
        they differ from the baseline's.
        """
        pairs, paid, categories = self.pairs, self.paid, self.categories
        every = {name: None for one in range(len(pairs.arms)) for name in pairs.programmes(one)}
        reserved = self._category_indices(every)
        is_own = [name not in (*self.usual, *FINANCING, MOVED) for name in categories]
        own = [place for place in range(len(categories)) if is_own[place] and place not in reserved]
        if self.cost:
            for name in set(self.cost).difference(categories, every):
                raise ResultsError(f'The ledger has no category "{name}". {suggest(name, categories)}')
            programmes = [name for name in every if name in self.cost]
            places = [categories.index(name) for name in self.cost if name in categories]
            places = [place for place in places if place not in self._category_indices(programmes)]
        else:
            ours, theirs = pairs.programmes(arm), pairs.programmes(self.reference)
            programmes = [*ours | theirs] if ours and ours != theirs else []
            places = _evident_categories(paid[arm].clip(0) - paid[self.reference].clip(0), categories, own)
        if not (places or programmes):
            return None
        if self.cost and self.is_against_named:
            return Found(arm, self.reference, places, programmes, not pairs.differ_in_hazards(arm, self.reference))
        others, paying = [place for place in own if place not in places], places + self._category_indices(programmes)
        for other in _comparable_arms(pairs, arm, self.reference, self.published, is_cost_named=bool(self.cost)):
            pays_less = self._paid_out(other, paying) < self._paid_out(arm, paying)
            has_a_shock_too = ((paid[arm, others] != 0) & (paid[other, others] == 0)).any()
            if (pays_less or self.cost) and not has_a_shock_too and self._are_twins(arm, other):
                return Found(arm, other, places, programmes, is_alone=True)
        return Found(arm, self.reference, places, programmes, is_alone=False)

    def _category_indices(self, programmes: Collection[str]) -> list[int]:
        """Return the indices of the kinds of payment in the ledger that belong to the named aid `programmes`.

        These are the programmes' payments to households, and the premiums that households pay for them.
        """
        return [place for place, name in enumerate(self.categories) if name.removesuffix(PREMIUM) in programmes]

    def _paid_out(self, arm: int, places: list[int]) -> float:
        """Return the total paid to households in the scenario `arm`, in the ledger categories indexed by `places`."""
        return float(np.clip(self.paid[arm, places], 0, None).sum())

    def _are_twins(self, arm: int, other: int) -> bool:
        return are_twins(self.villages[arm], self.villages[other])


def _evident_categories(gains: Floats, categories: list[str], own: list[int]) -> list[int]:
    """Return the indices of the ledger categories that appear to belong to a policy, such as "insurance_payout".

    `own` has the indices of the categories that the model does not normally have. One of those counts if its entry in
    `gains`, the extra money paid to households, is above zero. A premium, fee, contribution or repayment with the same
    first word also counts, such as "insurance_premium".
    """
    paying = [place for place in own if gains[place] > 0]
    charges = {f"{categories[place].partition('_')[0]}_{charge}" for place in paying for charge in _CHARGES}
    return [place for place in own if place in paying or categories[place] in charges]


def _differing_parts(pairs: Pairs, arm: int, other: int) -> set[str]:
    """Return the names of the parts in which two scenarios differ, to tell whether they differ in more than a policy.

    A part is a system, a group of parameters, or all the programmes together. `arm` and `other` are the scenarios'
    indices. A group of parameters that only one scenario has is not counted, since it belongs to a system that is
    counted already.
    """
    ours, theirs = ({key.partition(".")[0] for key in pairs.scenarios[one]["parameters"]} for one in (arm, other))
    return {key.partition(".")[0] for key in pairs.differences(arm, other)} - ((ours ^ theirs) - {PROGRAMMES})


def _comparable_arms(
    pairs: Pairs, arm: int, reference: int, published: Collection[str], *, is_cost_named: bool
) -> list[int]:
    """Return the scenarios that the scenario `arm` could be compared with to measure its policy, most similar first.

    Everything that differs between the two scenarios is taken to be the policy, so a scenario is left out if the
    difference seems to include a shock.

    There are three signs of a shock. The first is that a hazard differs. The second is that one of the published
    model's own parameters differs, such as a yield; `published` names their groups. The third is that two or more
    systems differ, and at least one is built in and not the user's. Among equally similar scenarios, `reference` is
    first.

    `is_cost_named` means that the user has said which payments are the policy's cost. A scenario that differs only in
    `published` parameters is then kept.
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
        if ours and is_allowed and not is_mixed and not pairs.differ_in_hazards(arm, other):
            ranked.append((any(is_of_model), len(systems), len(ours), other))
    return [other for *_, other in sorted(ranked, key=lambda rank: rank[:3])]
