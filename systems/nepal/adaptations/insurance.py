"""An example of a policy, index insurance for crops, which reads the harvest and records its own table of results."""

import attrs

import ecs_village as ev
from ecs_village.components import Household, Land, YieldHistory
from ecs_village.systems.nepal import NepalParameters, actions


@attrs.frozen
class Policy(ev.Parameters):
    """The terms of the index insurance."""

    crop: str = ev.parameter("maize", about="The crop whose yield is the index", source="assumed")
    trigger: float = ev.parameter(
        0.75,
        about="The insurance pays when the yield is below this share of the standard yield",
        unit="share",
        source="assumed",
        low=0.01,
        high=2,
    )
    cover: float = ev.parameter(
        10_000.0,
        about="The payout if the whole crop is lost",
        unit="{currency} per ropani",
        source="assumed",
        low=0,
        high=1e9,
    )
    premium: float = ev.parameter(
        700.0, about="The yearly premium", unit="{currency} per ropani", source="assumed", low=0, high=1e9
    )


class WithPolicy(NepalParameters):
    """A type for type checkers only: the Nepal parameters, plus the `insurance` parameters."""

    insurance: Policy


class IndexInsurance(ev.System):
    """Insures all of each household's land against a poor village yield of one crop.

    The premium and any payout are both paid on the day after that crop's harvest.
    """

    needs = {YieldHistory: ()}
    parameter_groups = {"insurance": Policy}

    def process(self, sim: ev.Simulation[WithPolicy]) -> None:
        policy, crops = sim.parameters.insurance, sim.parameters.crops
        if (crop := crops.kinds.get(policy.crop)) is None:
            raise ev.ScenarioError(
                f'"insurance.crop" cannot be "{policy.crop}". {ev.suggest(policy.crop, crops.kinds)}'
            )
        if sim.clock.day_of_year != crop.harvest_day % ev.DAYS_PER_YEAR + 1:
            return
        # A crop whose standard yield is nothing cannot fall short of it, so its policy never pays.
        harvest = sim.single(YieldHistory).kg_per_ropani[policy.crop][-1]
        index = harvest / crop.standard_yield if crop.standard_yield else None
        share_paid = 0.0 if index is None else max(1 - index / policy.trigger, 0)
        sim.record("insurance", index=index, share_paid=share_paid)
        for household, (_, land) in sim.query(Household, Land):
            ropani = len(land.plots) * crops.field_ropani
            sim.ledger.book(household, "insurance_payout", policy.cover * share_paid * ropani)
            actions.pay(sim, household, "insurance_premium", policy.premium * ropani)
