"""The removal of villagers and households that leave the model. Their accounts in the ledger close as they go."""

from collections.abc import Iterable, Sequence

from ecs_village.components import Household, Kin, Land, LandClaim, Plot
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.inheritance import pass_on_estate
from ecs_village.systems.nepal.kinship import staying
from ecs_village.systems.nepal.parameters.customs import customs_of

NOBODY_LEFT = "nobody left"


def emigrate(sim: NepalSimulation, villagers: Iterable[int], reason: str) -> None:
    """Remove some villagers from the model, and log the emigration of each with a reason."""
    leaving = list(villagers)
    for villager in leaving:
        sim.log("emigration", villager, reason)
    # Dependants go first, so that their last flows stay on their controller's account.
    for villager in sorted(leaving, key=lambda villager: sim.ledger.account(villager) == villager):
        sim.despawn(villager)


def dissolve(sim: NepalSimulation, household: int, reason: str, departed: Sequence[Kin] = ()) -> None:
    """Remove a household with its members and animals (S3, Sc1).

    Fields that a child has claimed go to that child first.

    The other fields are removed too, unless the customs pass them on. The heirs are then found from the household's
    members, and from the kin of any who have just `departed`. A household that moves away takes its savings with it.
    """
    members = sim.get(household, Household).members
    last_members = [*departed, *(sim.get(one, Kin) for one in members)]
    emigrate(sim, members, reason)
    honour_claims(sim, household)
    if customs_of(sim.parameters).passes_land_on:
        pass_on_estate(sim, household, last_members, with_savings=reason == NOBODY_LEFT)
    sim.log("dissolution", household, reason)
    sim.despawn(household)


def honour_claims(sim: NepalSimulation, household: int) -> None:
    """Hand over all the fields that children who have left home still claim from a household, even planted ones."""
    for heir, (claim,) in sim.query(LandClaim):
        if claim.parents == household:
            hand_over_fields(sim, heir, even_if_planted=True)


def dissolve_if_empty(sim: NepalSimulation, household: int, departed: Sequence[Kin] = ()) -> None:
    """Remove a household if it has no members left, other than those who have migrated for good."""
    if not staying(sim, household):
        dissolve(sim, household, NOBODY_LEFT, departed)


def hand_over_fields(sim: NepalSimulation, heir: int, *, even_if_planted: bool = False) -> None:
    """Move the fields that a new household has claimed from the parents' household to it (S9).

    A field with a standing crop waits for its harvest, unless `even_if_planted` is true. The parents always keep their
    paddies.
    """
    claim = sim.get(heir, LandClaim)
    owned = () if claim.parents is None else sim.get(claim.parents, Land).plots
    plots = [plot for entity in owned if not (plot := sim.get(entity, Plot)).paddy]
    taken = [plot for plot in plots if plot.crop is None or even_if_planted][: claim.fields]
    for plot in taken:
        plot.household = heir
    if taken:
        claim.fields -= len(taken)
    if not claim.fields or len(taken) == len(plots):
        sim.remove(heir, LandClaim)
