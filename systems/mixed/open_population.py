"""Running the CHANS demography in the Nepal village.

The CHANS systems decide who is born, marries, moves and dies. The Nepal model's rules decide what that costs and earns.
"""

from ecs_village import Simulation, System, View, component, rule
from ecs_village.components import (
    Animal,
    Background,
    Career,
    FinanceController,
    Household,
    Kin,
    Land,
    LandClaim,
    Lifespan,
    Member,
    Plot,
    Polytunnel,
    Remittance,
)
from ecs_village.model import Interface
from ecs_village.systems.chans import Host
from ecs_village.systems.chans.loop import PROCESS
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.mixed.schedules import require, scheduled, warn_if_set
from ecs_village.systems.nepal import NepalParameters
from ecs_village.systems.nepal.backgrounds import give_background
from ecs_village.systems.nepal.demography import bequeath, scheduled_demography
from ecs_village.systems.nepal.departures import dissolve, honour_claims
from ecs_village.systems.nepal.fission import claimable_fields, farm, sons_of_referent
from ecs_village.systems.nepal.households import HouseholdSystem
from ecs_village.systems.nepal.interfaces import DEMOGRAPHY, HOUSEHOLDS, ROLES
from ecs_village.systems.nepal.lending import merge_loans
from ecs_village.systems.nepal.mixes import inherit_mix
from ecs_village.systems.nepal.setup.farms import give_animals, give_fields, sow_standing_crops
from ecs_village.systems.nepal.setup.finances import cover_first_year, give_savings, give_sons_savings
from ecs_village.systems.nepal.survey.records import HouseholdRecord

NEPAL_HOST = Interface("NepalHost", implied_by_name=True)


@component
class Unsettled:
    """A household that has arrived today, and has yet to be given its farm."""

    is_optional = True


class OpenVillage(System):
    """Prepares the Nepal village's people for the CHANS demography, at the start of the run.

    Everyone is given the same ethnicity. The Nepal model draws each person's date of death in advance, and those dates
    are removed, since the CHANS systems now decide who dies.
    """

    def check_schedule(self, sim: Simulation[NepalParameters]) -> None:
        if scheduled(sim, PROCESS):
            require(sim, PROCESS, NEPAL_HOST, HOUSEHOLDS)
            for key in ("fertility.rate", "fertility.total"):
                warn_if_set(sim, key, reader=DEMOGRAPHY, advice='Set "demography.births.plan".')
            for group in ("mortality", "mortality.female", "mortality.male"):
                warn_if_set(sim, f"{group}.life_expectancy", reader=DEMOGRAPHY, advice='Set "demography.mortality".')

    def process(self, sim: Simulation[NepalParameters]) -> None:
        for villager, _ in sim.query(Member):
            sim.add(villager, Background(schooling_years=0))
            sim.remove(villager, Lifespan)


class NepalHost(Host):
    """Applies the Nepal model's rules for money and land to the births, deaths and moves of the CHANS demography.

    A newcomer gets a career, weddings and funerals are paid for, and a new household gets land and its own finances.
    The rules are from sections S3, S4, S9 and I2-I14 of the Nepal paper.
    """

    provides = (NEPAL_HOST,)
    every = "day"
    needs = {Member: (Career,), Household: (FinanceController, Land)}

    @reactive_until_edited
    def process(self, sim: Simulation[NepalParameters]) -> None:
        for household, _ in sim.revised(unsettled):
            settle(sim, household)

    def arrived(self, sim: Simulation[NepalParameters], villager: int, reason: str) -> None:
        kin = sim.get(villager, Kin)
        if reason == "birth":
            sim.add(villager, Career())
        else:
            give_background(sim, villager)
        if (supporter := kin.partner or kin.mother) is not None:
            sim.get(villager, Member).controller = sim.get(supporter, Member).controller

    def leaving(self, sim: Simulation[NepalParameters], villager: int, reason: str) -> None:
        """If `villager` has died, pay for the funeral and pass on their money.

        If they are emigrating, do nothing, since an emigrant takes their own cash and debt with them.
        """
        if reason == "death":
            scheduled_demography(sim).hold_funeral(sim, villager)
            bequeath(sim, villager)

    def marrying(self, sim: Simulation[NepalParameters], villager: int, *, leaves: bool) -> None:
        for entity, amount in scheduled_demography(sim).wedding_gifts(sim, villager, leaves=leaves):
            sim.ledger.book(entity, "wedding", amount)

    def merging(self, sim: Simulation[NepalParameters], household: int, into: int) -> None:
        """Move the fields, polytunnels, animals, cash and debts of `household` to the household `into`.

        This is called when a bride has married into `into`, and has left nobody behind in `household`.
        """
        honour_claims(sim, household)
        owned: list[Plot | Polytunnel | Animal] = [
            *sim.owned(household, Plot),
            *sim.owned(household, Polytunnel),
            *sim.owned(household, Animal),
        ]
        for asset in owned:
            asset.household = into
        hers = sim.get(household, FinanceController)
        sim.ledger.transfer(household, into, hers.cash, debt=hers.debt)
        merge_loans(sim, household, into)
        sim.get(into, FinanceController).instalment += hers.instalment

    def founded(self, sim: Simulation[NepalParameters], household: int, source: int, reason: str) -> None:
        """Set up the farm of a new `household`, which has no fields at first.

        A household that has split from the household `source` gets a claim to some of the fields of `source`.
        `HouseholdSystem` later hands those fields over, and turns the founder's personal money into the household's. A
        household whose `reason` is "arrival" is instead marked to be given a farm by `settle`.
        """
        for part in farm():
            sim.add(household, part)
        if reason == "arrival":
            sim.add(household, Unsettled())
        else:
            heirs = len(sons_of_referent(sim, source)) + 1
            sim.add(household, LandClaim(claimable_fields(sim, source, heirs), source))
            inherit_mix(sim, household, source)

    def ending(self, sim: Simulation[NepalParameters], household: int, reason: str) -> None:
        dissolve(sim, household, reason)


@rule(Unsettled)
def unsettled(view: View[NepalParameters], household: int, _: Unsettled) -> bool:
    """Return True for a household that has arrived from outside the village, and has not yet been given a farm.

    The function is called only for households with the component `Unsettled`, so it always returns True. Its purpose is
    to let `NepalHost` list those households, by calling `sim.revised(unsettled)`.
    """
    return True


def settle(sim: Simulation[NepalParameters], household: int) -> None:
    """Give fields, animals and savings to a household that has arrived from outside, and assign its members' roles.

    The assets are drawn in the same way as for the households at the start of the run.
    """
    sim.remove(household, Unsettled)
    (sim.provider(ROLES) or HouseholdSystem()).update_roles(sim)
    if not sim.exists(household):
        return
    give_fields(sim, household, HouseholdRecord())
    give_animals(sim, household, {})
    sow_standing_crops(sim, [household])
    sim.log("land", household, f"{len(sim.get(household, Land).plots)} fields")
    sons = [son for son in sim.get(household, Household).members if sim.find(son, FinanceController)]
    cover_first_year(sim, {household, *sons})
    opening, rng = sim.parameters.population.opening, sim.rng("nepal.arrival", household)
    give_savings(sim, household, float(rng.choice(opening.net_finances)), HouseholdRecord())
    give_sons_savings(sim, sons)
    if rng.random() < opening.remittance_share:
        sim.add(household, Remittance())
