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
    """Remove a household from the model, with its members and animals (sections S3 and Sc1 of the paper).

    Children who have left home first get any fields that they were promised. The remaining fields are removed, unless
    the customs pass land on to heirs.

    The heirs are relatives of the household's last members. Some of those members may have just died or left. Pass
    their `Kin` components (family ties) as `departed`, so that their relatives can inherit too.

    A household that moves away takes its savings with it. So the heirs get the savings only if `reason` is
    `NOBODY_LEFT`.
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
    """Give children who have left `household` all the fields that they were promised, even planted fields."""
    for heir, (claim,) in sim.query(LandClaim):
        if claim.parents == household:
            hand_over_fields(sim, heir, even_if_planted=True)


def dissolve_if_empty(sim: NepalSimulation, household: int, departed: Sequence[Kin] = ()) -> None:
    """Remove a household if it has no members left, other than those who have migrated for good."""
    if not staying(sim, household):
        dissolve(sim, household, NOBODY_LEFT, departed)


def hand_over_fields(sim: NepalSimulation, heir: int, *, even_if_planted: bool = False) -> None:
    """Give the new household `heir` the fields that it was promised from the parents' land (section S9 of the paper).

    A field with a standing crop is not handed over until its harvest, unless `even_if_planted` is true. The parents
    always keep their paddies.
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
