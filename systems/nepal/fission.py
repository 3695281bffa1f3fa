"""Household fission: a married child founds a household, or else migrates (section S9 of the paper)."""

from collections.abc import Callable, Iterator
from itertools import chain

from ecs_village import rule
from ecs_village.components import (
    Age,
    CropStrategy,
    FinanceController,
    Herd,
    Household,
    Kin,
    Land,
    LandClaim,
    Marriage,
    Member,
    Plot,
    Sex,
)
from ecs_village.components.households import FosterChild
from ecs_village.systems.nepal.aliases import NepalReader, NepalSimulation, NepalView
from ecs_village.systems.nepal.departures import emigrate
from ecs_village.systems.nepal.draws import to_days
from ecs_village.systems.nepal.inheritance import children_of_referent, claim_fields, siblings_at_home
from ecs_village.systems.nepal.inheritance import claimable_fields as claimable_fields
from ecs_village.systems.nepal.inheritance import field_entitlement as field_entitlement
from ecs_village.systems.nepal.interfaces import HOUSEHOLDS, step_of
from ecs_village.systems.nepal.kinship import (
    dependants,
    leaves_an_adult,
    own_family,
    partners_line,
    staying,
    youngest_first,
)
from ecs_village.systems.nepal.mixes import inherit_mix
from ecs_village.systems.nepal.parameters.customs import Orphans, Purses, Residence, customs_of
from ecs_village.systems.nepal.parameters.life import Households


def sons_of_referent(view: NepalReader, household: int) -> list[int]:
    """Return the sons of a household's head who are still in the household, youngest first."""
    return [child for child in children_of_referent(view, household) if not view.get(child, Sex).female]


def successor_among(view: NepalReader, siblings: list[int]) -> int | None:
    """Return the sibling who will keep the parents' house, or None if there is no such sibling.

    It is the youngest sibling whose sex, by the village's customs, stays in the village after marriage. `siblings` must
    be listed youngest first.
    """
    customs = customs_of(view.parameters)
    return next((one for one in siblings if customs.may_stay(female=view.get(one, Sex).female)), None)


@rule(Household)
def saving_for_a_house(view: NepalView, household: int, _: Household) -> list[int] | None:
    """Return the men in a household who are saving in their own accounts to build a house, or None if there are none.

    They are the married sons or sons-in-law of the household's head, eldest first. The couple who will keep the
    parents' house is left out.
    """
    is_patrilocal = customs_of(view.parameters).residence is Residence.PATRILOCAL
    children = (sons_of_referent if is_patrilocal else children_of_referent)(view, household)
    if len(children) < 2:
        return None
    successor, men = successor_among(view, children), []
    for child in reversed(children):
        if child != successor and (partner := view.get(child, Kin).partner):
            men.append(partner if view.get(child, Sex).female else child)
    return [man for man in men if view.has(man, FinanceController)] or None


@rule(Household)
def waiting_for_a_house(view: NepalView, household: int, _: Household) -> int | None:
    """Return the eldest married member who is waiting for the household to pay for a new house, or else None.

    Two kinds of member wait for a house. The first is a married foster child. The second is a married child in a
    household that pools its money, unless that child is the one who will keep the parents' house (the successor). If
    both parents are gone, the other children start to wait only once the successor has married.

    A member is skipped if the household would have no adult after their family left.
    """
    is_pooled, members = customs_of(view.parameters).purse is Purses.POOLED, staying(view, household)
    for one in youngest_first(view, [one for one in members if view.get(one, Kin).partner])[::-1]:
        kin, must_leave = view.get(one, Kin), view.has(one, FosterChild)
        if is_pooled and kin.born_into and not must_leave:
            siblings = [sibling for sibling in siblings_at_home(view, one) if not view.has(sibling, FosterChild)]
            if (successor := successor_among(view, siblings)) is not None and successor != one:
                must_leave = kin.father in members or kin.mother in members or bool(view.get(successor, Kin).partner)
        if must_leave and leaves_an_adult(view, one):
            return one
    return None


def couples_waiting(sim: NepalSimulation) -> dict[int, int]:
    """Return a dict from household to the married member who is waiting for that household to pay for a new house.

    This happens only if the customs pool a household's money or foster orphans. Otherwise the dict is empty.
    """
    customs = customs_of(sim.parameters)
    may_wait = customs.purse is Purses.POOLED or customs.orphans is Orphans.FOSTERED
    return dict(sim.current(waiting_for_a_house)) if may_wait else {}


def done_waiting(sim: NepalSimulation, waiting: dict[int, int]) -> Iterator[int]:
    """Yield the married members who have been waiting for a house of their own and can now leave home.

    `waiting` maps each household to its waiting member. The member can leave if the household's forecast shows that it
    can spare the cost of a house plus a cash reserve. Even without the money, the member leaves `customs.longest_wait`
    years after the wedding (or after the start of the run, if that is later).
    """
    price, longest = price_of_leaving(sim.parameters.households), to_days(customs_of(sim.parameters).longest_wait)
    spare = {}
    if any(sim.ledger.cash(household) >= price for household in waiting):
        forecast = sim.ledger.forecast(sim.parameters.finance.forecast_days)
        spare = dict(zip(forecast.accounts, forecast.cash().min(axis=1).tolist(), strict=True))
    for household, child in sorted(waiting.items()):
        account = sim.get(household, FinanceController)
        wedding = sim.get(child, Age).born + (sim.get(child, Marriage).age_days or 0)
        if min(account.cash, spare.get(household, 0)) - account.debt >= price or sim.reached(max(wedding, 0) + longest):
            yield child


def savers(sim: NepalSimulation) -> list[int]:
    """Return all the men in the village who are saving for a house in their own accounts."""
    return [son for _, sons in sorted(sim.current(saving_for_a_house).items()) for son in sons]


def price_of_leaving(rules: Households) -> float:
    """Return the cash that a couple needs to leave home: the cost of a house, plus a reserve."""
    return rules.house_cost + rules.house_buffer


def someone_can_leave(sim: NepalSimulation) -> Callable[[], bool]:
    """Return a function that tests whether any man who is saving for a house now has enough cash to leave home."""
    sons = chain.from_iterable(sim.current(saving_for_a_house).values())
    return sim.ledger.any_has(sons, price_of_leaving(sim.parameters.households))


@rule(LandClaim)
def fields_to_claim(view: NepalView, heir: int, claim: LandClaim) -> int:
    """Watch the parents' fields for the new household `heir`, so that it gets its share of them without delay.

    A promised field cannot be handed over until its crop is harvested. The engine calls this function again whenever
    one of the parents' fields changes, as it does at a harvest, and the hand-over is then tried that day. The result is
    the number of fields that the parents own.
    """
    return 0 if claim.parents is None else len(view.owned(claim.parents, Plot))


def leave_home(sim: NepalSimulation, son: int) -> None:
    """Move a couple and their children out of the parents' household, with their money (section S9 of the paper).

    `son` may be either spouse. There are three cases:

    A man who has saved for a house in his own account pays its full cost. If his share of the land is too small for a
    viable farm, the family migrates instead.

    A couple that has no such savings builds what it can afford, and migrates only if it would get no field. A foster
    child always follows this second rule, even if he has saved.

    Where the custom is for every couple to set up its own household (neolocal residence), the couple builds what it can
    afford and stays, even with no field.
    """
    rules = sim.parameters.households
    residence, kin = customs_of(sim.parameters).residence, sim.get(son, Kin)
    is_in_law = residence is not Residence.PATRILOCAL and not kin.born_into and partners_line(sim, son)
    child = kin.partner if is_in_law and kin.partner else son
    parents, payer = sim.get(son, Member).household, sim.ledger.account(son)
    account, has_account = sim.get(payer, FinanceController), payer in (son, kin.partner)
    family = [*dependants(sim, payer), payer] if has_account else own_family(sim, son)
    money = account.cash if has_account else portion_of(sim, payer, len(family))
    fields = int(step_of(sim.provider(HOUSEHOLDS), claim_fields)(sim, child))
    has_saved = has_account and residence is not Residence.NEOLOCAL and not sim.has(child, FosterChild)
    is_too_small = fields * sim.parameters.crops.field_ropani < rules.viable_farm_ropani
    if is_too_small and (has_saved or (not fields and residence is not Residence.NEOLOCAL)):
        if not has_account:
            sim.ledger.book(payer, "closing", -money)
        emigrate(sim, family, "too little land")
        return
    house = rules.house_cost if has_saved else min(max(money - rules.house_buffer, 0), rules.house_cost)
    household = found_household(sim, child, parents, fields)
    sim.get(household, FinanceController).meat_portions = account.meat_portions
    sim.ledger.book(payer, "house", -house)
    if has_account:
        sim.ledger.transfer(payer, household, account.cash, debt=account.debt)
        sim.remove(payer, FinanceController)
    else:
        sim.ledger.transfer(payer, household, money - house)
    for villager in family:
        member = sim.get(villager, Member)
        member.controller, member.household = None, household
    if sim.has(child, FosterChild):
        sim.remove(child, FosterChild)
    sim.log("fission", child, f"claims {fields} fields")


def portion_of(sim: NepalSimulation, payer: int, people: int) -> float:
    """Return the money that a couple with no account of its own takes from the account `payer` on leaving home.

    The couple takes the cost of a house plus a cash reserve, if the account's cash less its debt covers that. Otherwise
    the savings are split equally among all the household's members, and those who leave take their shares. `people` is
    the number who leave.
    """
    account, price = sim.get(payer, FinanceController), price_of_leaving(sim.parameters.households)
    savings, member = max(account.cash - account.debt, 0), sim.find(payer, Member)
    everyone = max(len(staying(sim, member.household if member else payer)), people)
    return price if savings >= price else savings * people / everyone


def found_household(sim: NepalSimulation, founder: int, parents: int, fields: int) -> int:
    """Create an empty household for a couple, and return its entity id.

    The new household gets a claim to `fields` fields of the household `parents`. `founder` is the spouse who comes from
    that household. Every household that a couple founds is made here, whatever the customs.
    """
    household = create_household(sim, key=(sim.key(founder), "household"))
    sim.add(household, LandClaim(fields, parents))
    inherit_mix(sim, household, parents)
    return household


def create_household(sim: NepalSimulation, key: tuple[str | int, ...]) -> int:
    """Create a household with no members, money, land or animals, and return its entity id."""
    return sim.spawn(Household(), *farm(), key=key)


def farm() -> tuple[object, ...]:
    """Return the empty components that a new household needs: an account, land, a herd and a crop strategy."""
    return FinanceController(), Land(), Herd(), CropStrategy()
