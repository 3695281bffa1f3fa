"""Weddings: who leaves the village, who joins it, who pays, and where the couple lives (section S4 of the paper)."""

from typing import Any

import numpy as np

from ecs_village import Forecast, happening
from ecs_village.components import (
    Age,
    Career,
    FinanceController,
    Household,
    Kin,
    MaritalStatus,
    Marriage,
    Member,
    Sex,
    SexKind,
    Stage,
)
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.backgrounds import give_background
from ecs_village.systems.nepal.careers import is_single
from ecs_village.systems.nepal.departures import dissolve_if_empty, emigrate
from ecs_village.systems.nepal.destinies import create_villager, create_wife, plan_family
from ecs_village.systems.nepal.draws import pick, to_days
from ecs_village.systems.nepal.fission import leave_home
from ecs_village.systems.nepal.interfaces import DEMOGRAPHY, HOUSEHOLDS, SPENDING, step_of
from ecs_village.systems.nepal.kinship import is_adult, leaves_an_adult
from ecs_village.systems.nepal.parameters.customs import MarriagePayment, Purses, Residence, customs_of
from ecs_village.systems.people.families import join, years_old


@happening(Marriage, Age)
def wedding(view: NepalView, villager: int, marriage: Marriage, age: Age) -> int | None:
    """Return the time step of a single villager's wedding, or None if they are not single or will never marry."""
    if marriage.status is not MaritalStatus.SINGLE or marriage.age_days is None:
        return None
    return age.born + marriage.age_days


def foresee_weddings(sim: NepalSimulation, forecast: Forecast, system: Any) -> None:
    """Add the gifts at coming weddings to a cash forecast.

    A gift to a couple is left out if they will open a new account or household at the wedding, since no existing
    account will receive it.
    """
    may_open = customs_of(sim.parameters).residence is not Residence.PATRILOCAL
    for villager, step in sim.current(wedding).items():
        if step <= forecast.last:
            leaves = step_of(system, marries_out)(sim, villager)
            is_new = may_open and not leaves and (moves_out(sim, villager) or husband_opens_account(sim, villager))
            for entity, amount in system.wedding_gifts(sim, villager, leaves=leaves):
                if not (is_new and entity == villager and amount > 0):
                    forecast.expect(entity, amount, step)


def marry(sim: NepalSimulation, villager: int, system: Any = None) -> None:
    """Hold a villager's wedding (section S4 of the paper).

    The methods of `system` decide whether the villager leaves the village, and who pays. If `system` is None, the
    scenario's demography system is used.
    """
    system = system or sim.provider(DEMOGRAPHY)
    household, kin = sim.get(villager, Member).household, sim.get(villager, Kin)
    sim.log("marriage", villager)
    leaves, for_the_couple = step_of(system, marries_out)(sim, villager), []
    for entity, amount in step_of(system, wedding_gifts)(sim, villager, leaves=leaves):
        if entity == villager and amount > 0 and not leaves:
            for_the_couple.append(amount)
        else:
            sim.ledger.book(entity, "wedding", amount)
    if leaves:
        emigrate(sim, [villager, *young_children(sim, villager)], "married")
        dissolve_if_empty(sim, household, [kin])
        return
    spouse = bring_spouse(sim, villager)
    if moves_out(sim, villager):
        getattr(sim.provider(HOUSEHOLDS), "perform_fission", leave_home)(sim, villager)
    elif husband_opens_account(sim, villager):
        sim.add(spouse, FinanceController())
        sim.get(spouse, Member).controller = sim.get(villager, Member).controller = spouse
    for amount in for_the_couple if sim.exists(villager) else ():
        sim.ledger.book(villager, "wedding", amount)


def marries_out(sim: NepalSimulation, villager: int) -> bool:
    """Return whether a villager leaves the village on marrying.

    A villager leaves if they have already migrated, or if the customs do not let their sex stay. If the customs let
    both sexes stay, each villager has an even chance of leaving.
    """
    customs, female = customs_of(sim.parameters), sim.get(villager, Sex).female
    if not customs.may_stay(female=female) or sim.get(villager, Career).stage is Stage.MIGRATED:
        return True
    return customs.may_stay(female=not female) and sim.luck("nepal.marries_out", villager) < 1 / 2


def moves_out(sim: NepalSimulation, villager: int) -> bool:
    """Return whether a couple founds a new household at its wedding, as it does where residence is neolocal.

    A couple stays in its present house if no other adult lives there.
    """
    return customs_of(sim.parameters).residence is Residence.NEOLOCAL and leaves_an_adult(sim, villager)


def husband_opens_account(sim: NepalSimulation, villager: int) -> bool:
    """Return whether the man who marries `villager` gets his own account, separate from her household's.

    He does so only where couples live with the wife's parents and households do not pool their money. The result is
    False if `villager` is a man, or is the head of her household.
    """
    customs = customs_of(sim.parameters)
    if customs.residence is not Residence.MATRILOCAL or customs.purse is Purses.POOLED:
        return False
    referent = sim.get(sim.get(villager, Member).household, Household).referent
    return sim.get(villager, Sex).female and villager != referent


def bring_spouse(sim: NepalSimulation, villager: int) -> int:
    """Create a spouse from outside the village, marry them to `villager`, and return the spouse's entity id.

    The couple's children will belong to the line of descent of `villager`.
    """
    is_bride = sim.get(villager, Sex).female
    spouse = create_husband(sim, villager) if is_bride else create_wife(sim, villager)
    husband, wife = (spouse, villager) if is_bride else (villager, spouse)
    sim.get(spouse, Member).controller = sim.get(villager, Member).controller
    join(sim, husband, wife, sim.clock.step, through_wife=is_bride)
    give_background(sim, spouse)
    plan_family(sim, wife, children=len(young_children(sim, wife)) if is_bride else 0, since=sim.clock.step)
    sim.log("immigration", spouse, "married")
    return spouse


def create_husband(sim: NepalSimulation, wife: int) -> int:
    """Create a groom for `wife`, with an age drawn from the usual gaps between spouses, and return his entity id.

    He is at least `marriage.youngest_bride` years old, since that minimum is used for both sexes.
    """
    rules = sim.parameters.marriage
    rng = sim.rng("nepal.husband", wife, lifetime=True)
    noise = rng.uniform(-rules.age_noise, rules.age_noise, len(rules.wife_younger_by))
    ages = (years_old(sim, wife) + np.array(rules.wife_younger_by) + noise).tolist()
    years = pick([age for age in ages if age >= rules.youngest_bride] or [rules.youngest_bride], rng.random())
    household = sim.get(wife, Member).household
    return create_villager(sim, household, SexKind.MALE, to_days(years), key=(sim.key(wife), "husband"))


def young_children(sim: NepalSimulation, mother: int) -> list[int]:
    """Return a mother's unmarried children under the adult age, who move with her when she marries.

    Only a surveyed village has single mothers.
    """
    members = sim.get(sim.get(mother, Member).household, Household).members
    children = (one for one in members if sim.get(one, Kin).mother == mother and is_single(sim, one))
    return [child for child in children if not is_adult(sim, child)]


def wedding_gifts(sim: NepalSimulation, villager: int, *, leaves: bool) -> list[tuple[int, float]]:
    """Return the payments at a villager's wedding as (entity, amount) pairs. A negative amount is paid out.

    The spouse's family lives outside the village, so it is not listed. `leaves` is whether the villager moves away.

    Under dowry, the villager's parents give a gift, if either is alive. A couple that stays in the village receives the
    gifts of both families.

    Under bridewealth, a groom's parents pay, or the groom does if he has none. A bride's parents receive the payment,
    or her household does if she has none.
    """
    payment = customs_of(sim.parameters).marriage_payment
    gift, kin = sim.parameters.expenses.wedding_gift, sim.get(villager, Kin)
    parent = kin.father or kin.mother
    if payment is MarriagePayment.NONE:
        return []
    if payment is MarriagePayment.BRIDEWEALTH:
        if sim.get(villager, Sex).female:
            return [(parent or sim.get(villager, Member).household, gift)]
        return [(parent or villager, -ceremony_cost(sim, parent or villager, gift))]
    given = [] if parent is None else [(parent, -ceremony_cost(sim, parent, gift))]
    return given if leaves else [*given, (villager, gift - sum(amount for _, amount in given))]


def ceremony_cost(sim: NepalSimulation, villager: int, usual: float) -> float:
    """Return what a villager's household spends on a funeral or a wedding gift.

    It is the `usual` cost, unless the scenario has a SpendingSystem, which may let a poor household spend less.
    """
    spending = sim.provider(SPENDING)
    return spending.choose_ceremony(sim, sim.get(villager, Member).household, usual) if spending else usual
