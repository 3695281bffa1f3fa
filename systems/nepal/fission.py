"""An elder son builds his own house, or migrates (S9)."""

from collections.abc import Callable
from itertools import chain

from ecs_village import Reader, Simulation, View, rule
from ecs_village.components import (
    CropStrategy,
    FinanceController,
    Herd,
    Household,
    Kin,
    Land,
    LandClaim,
    Member,
    Plot,
    Sex,
)
from ecs_village.systems.nepal.demography import dependants
from ecs_village.systems.nepal.departures import emigrate
from ecs_village.systems.nepal.draws import round_half_up
from ecs_village.systems.nepal.kinship import staying, youngest_first
from ecs_village.systems.nepal.parameters.life import Households


def field_entitlement(fields: int, sons: int) -> int:
    """The fields a departing son may claim; the parents keep one share."""
    return round_half_up(fields / (sons + 1))


def sons_of_referent(view: Reader, household: int) -> list[int]:
    """Those who are still in the household, youngest first."""
    referent = view.get(household, Household).referent
    if referent is None:
        return []
    men = [villager for villager in staying(view, household) if not view.get(villager, Sex).female]
    return youngest_first(view, [man for man in men if referent in ((kin := view.get(man, Kin)).father, kin.mother)])


@rule(Household)
def saving_for_a_house(view: View, household: int, _: Household) -> list[int] | None:
    """The married elder sons, eldest first. The youngest son inherits the parents' house."""
    elder = sons_of_referent(view, household)[:0:-1]
    return [son for son in elder if view.get(son, Kin).partner and view.has(son, FinanceController)] or None


def savers(sim: Simulation) -> list[int]:
    return [son for _, sons in sorted(sim.current(saving_for_a_house).items()) for son in sons]


def price_of_leaving(rules: Households) -> float:
    return rules.house_cost + rules.house_buffer


def someone_can_leave(sim: Simulation) -> Callable[[], bool]:
    sons = chain.from_iterable(sim.current(saving_for_a_house).values())
    return sim.ledger.any_has(sons, price_of_leaving(sim.parameters.households))


@rule(LandClaim)
def fields_to_claim(view: View, heir: int, claim: LandClaim) -> int:
    """Runs again whenever the parents' fields change, so that each is claimed on the day that it is harvested."""
    return 0 if claim.parents is None else len(view.owned(claim.parents, Plot))


def claimable_fields(sim: Simulation, parents: int, sons: int) -> int:
    """Of those that no brother has claimed. The parents keep their paddies."""
    promised = sum(claim.fields for _, (claim,) in sim.query(LandClaim) if claim.parents == parents)
    plots = sim.owned(parents, Plot)
    share = field_entitlement(len(plots) - promised, sons)
    return max(min(share, sum(not plot.paddy for plot in plots) - promised), 0)


def leave_home(sim: Simulation, son: int) -> None:
    parents, family = sim.get(son, Member).household, [*dependants(sim, son), son]
    fields = claimable_fields(sim, parents, len(sons_of_referent(sim, parents)))
    if fields * sim.parameters.crops.field_ropani < sim.parameters.households.viable_farm_ropani:
        emigrate(sim, family, "too little land")
        return
    account = sim.get(son, FinanceController)
    household = create_household(sim, key=(sim.key(son), "household"))
    sim.add(household, LandClaim(fields, parents))
    sim.get(household, FinanceController).meat_portions = account.meat_portions
    sim.ledger.book(son, "house", -sim.parameters.households.house_cost)
    sim.ledger.transfer(son, household, account.cash, debt=account.debt)
    sim.remove(son, FinanceController)
    for villager in family:
        member = sim.get(villager, Member)
        member.controller, member.household = None, household
    sim.log("fission", son, f"claims {fields} fields")


def create_household(sim: Simulation, key: tuple[str | int, ...]) -> int:
    return sim.spawn(Household(), *farm(), key=key)


def farm() -> tuple[object, ...]:
    """What a household has besides its members, all empty."""
    return FinanceController(), Land(), Herd(), CropStrategy()
