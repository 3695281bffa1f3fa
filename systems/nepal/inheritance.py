"""The inheritance of land: the share of a child who leaves home, and the heirs of a household that ends."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil

from ecs_village.components import FinanceController, Household, Kin, Land, LandClaim, Member, Plot, Sex
from ecs_village.components.households import FosterChild
from ecs_village.systems.nepal.aliases import NepalReader, NepalSimulation
from ecs_village.systems.nepal.draws import round_half_up
from ecs_village.systems.nepal.interfaces import HOUSEHOLDS, step_of
from ecs_village.systems.nepal.kinship import has_migrated, is_ancestor, staying, youngest_first
from ecs_village.systems.nepal.parameters.customs import customs_of


def field_entitlement(fields: int, sons: int) -> int:
    """Return the fields that one heir may claim on leaving home (section S9 of the paper).

    The `fields` are divided equally among the heirs, whose number is `sons`, with one more share for the parents.
    """
    return round_half_up(fields / (sons + 1))


def children_of_referent(view: NepalReader, household: int) -> list[int]:
    """Return the children of a household's head who are still in the household, youngest first."""
    referent = view.get(household, Household).referent
    if referent is None:
        return []
    members = staying(view, household)
    return youngest_first(
        view, [one for one in members if referent in ((kin := view.get(one, Kin)).father, kin.mother)]
    )


def siblings_at_home(view: NepalReader, villager: int) -> list[int]:
    """Return a villager and the brothers and sisters who are in the same household, youngest first."""
    family, members = view.get(villager, Kin).born_into, staying(view, view.get(villager, Member).household)
    return youngest_first(
        view, [one for one in members if view.get(one, Kin).born_into == family] if family else [villager]
    )


def claimable_fields(sim: NepalSimulation, parents: int, sons: int) -> int:
    """Return how many fields one heir can take from the household `parents`, when there are `sons` heirs in all.

    Fields that are already promised to another child are not counted. Paddies count towards the size of a share, but
    only dry fields are handed over.
    """
    promised = sum(claim.fields for _, (claim,) in sim.query(LandClaim) if claim.parents == parents)
    plots = sim.owned(parents, Plot)
    share = field_entitlement(len(plots) - promised, sons)
    return max(min(share, sum(not plot.paddy for plot in plots) - promised), 0)


def claim_fields(sim: NepalSimulation, child: int) -> int:
    """Return the number of fields that a child takes on leaving home (section S9 of the paper).

    An heir takes an equal share, with one share for each heir still at home and one for the parents. A child who is not
    an heir takes `households.viable_farm_ropani` of land, but never more than such an equal share.
    """
    customs, parents = customs_of(sim.parameters), sim.get(child, Member).household
    children = children_of_referent(sim, parents)
    if child not in children:
        children = [*siblings_at_home(sim, child), *(children if sim.has(child, FosterChild) else ())]
    heirs = {one for one in children if customs.is_heir(female=sim.get(one, Sex).female)}
    share = claimable_fields(sim, parents, len(heirs | {child}))
    if child in heirs:
        return share
    least: int = ceil(sim.parameters.households.viable_farm_ropani / sim.parameters.crops.field_ropani)
    return min(share, least)


def choose_heirs(sim: NepalSimulation, household: int, last_members: Sequence[Kin]) -> list[int]:
    """Return the households that inherit from a household that is ending, with one entry for each heir.

    The heirs are the children of its last members (`last_members`). If there are none, other descendants inherit, and
    failing those, siblings. All these must live in the village, and be of a sex that inherits under the customs. As a
    last resort, the heirs are any children who were fostered out of the household.
    """
    customs = customs_of(sim.parameters)
    villagers = [
        (kin.born_into, member.household)
        for one, (kin, member, sex) in sim.query(Kin, Member, Sex)
        if kin.born_into
        and member.household != household
        and customs.is_heir(female=sex.female)
        and not sim.value(has_migrated, one)
    ]
    return (
        [home for line, home in villagers if any(line == last.founded for last in last_members)]
        or [home for line, home in villagers if any(is_ancestor(last, line) for last in last_members)]
        or [home for line, home in villagers if any(line == last.born_into for last in last_members)]
        or [member.household for _, (ward, member) in sim.query(FosterChild, Member) if ward.came_from == household]
    )


def pass_on_estate(sim: NepalSimulation, household: int, last_members: Sequence[Kin], *, with_savings: bool) -> None:
    """Divide the fields of a household that is ending among its heirs, and its net savings too if `with_savings`.

    If there is no heir, nobody gets the savings, and each field goes in turn to the household that has the fewest
    fields for each of its members.
    """
    heirs = step_of(sim.provider(HOUSEHOLDS), choose_heirs)(sim, household, last_members)
    account, plots = sim.get(household, FinanceController), list(sim.owned(household, Plot))
    if with_savings and (savings := account.cash - account.debt - account.reconstruction_loan) > 0:
        for heir in heirs:
            sim.ledger.transfer(household, heir, savings / len(heirs))
    if heirs:
        for plot, heir in zip(plots, cycle(heirs)):
            plot.household = heir
    elif sizes := {
        one: size for one, _ in sim.query(Household) if one != household and (size := len(staying(sim, one)))
    }:
        for plot in plots:
            plot.household = min(sizes, key=lambda one: len(sim.get(one, Land).plots) / sizes[one])
