"""A household's daily review of its head (the referent), its finance controllers, its sons and its animals (P7)."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ecs_village import System, rule
from ecs_village.components import (
    Age,
    Career,
    FinanceController,
    Herd,
    Household,
    Kin,
    Land,
    Marriage,
    Member,
    Sex,
    Stage,
    SurveyedHerd,
)
from ecs_village.model import with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.departures import dissolve_if_empty, hand_over_fields
from ecs_village.systems.nepal.fission import (
    couples_waiting,
    done_waiting,
    fields_to_claim,
    leave_home,
    price_of_leaving,
    savers,
    saving_for_a_house,
    someone_can_leave,
)
from ecs_village.systems.nepal.herds import adjust_herd, outgrown, restock_if_affordable, shortages
from ecs_village.systems.nepal.inheritance import choose_heirs, claim_fields
from ecs_village.systems.nepal.interfaces import HOUSEHOLDS, ROLES, SPENDING
from ecs_village.systems.nepal.kinship import choose_controllers, choose_referent
from ecs_village.systems.nepal.orphans import children_alone, foster_children_alone
from ecs_village.systems.nepal.parameters.animals import Restocking
from ecs_village.systems.nepal.parameters.customs import Orphans, customs_of


class HouseholdSystem(System):
    """Updates referents and finance controllers (E1), splits households (S9), and buys and sells animals (S10).

    By the paper's `customs`, a son who can afford a house leaves home with a share of the land, or migrates if that
    share is too small.
    A household keeps a number of each group of animals that follows from its adults and its land.
    """

    every = "day"
    needs = {Household: (FinanceController, Land, Herd), Member: (Age, Sex, Kin, Marriage, Career)}
    provides = (HOUSEHOLDS, ROLES)
    rule_steps = HOUSEHOLDS.methods
    step_answers = {
        "choose_referent": answers.a_member,
        "choose_controllers": answers.controllers,
        "claim_fields": answers.a_count,
        "choose_heirs": answers.households,
    }

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        self.update_roles(sim)
        self.split_households(sim)
        if customs_of(sim.parameters).orphans is Orphans.FOSTERED and sim.current(children_alone):
            foster_children_alone(sim)
            self.update_roles(sim)
        self.keep_herds(sim)

    @reactive_until_edited
    def update_roles(self, sim: NepalSimulation) -> None:
        """Give each household its chosen head (referent) and finance controllers, opening or closing accounts (P7)."""
        update_roles(sim, self)

    @reactive_until_edited
    def choose_referent(self, view: NepalView, household: int) -> int | None:
        """Return the member who heads a household, or None if nobody is left (E1.2)."""
        return choose_referent(view, household)

    @reactive_until_edited
    def choose_controllers(self, view: NepalView, household: int, referent: int) -> dict[int, int | None]:
        """Return the finance controller of each member of a household, which is whoever pays for them (E1.1).

        Args:
            view: The read-only view of the run that a rule is given.
            household: The household's entity id.
            referent: The member who heads the household.

        Returns:
            A dict from each member to the member whose account pays for them, or to None if the household's account
            does.
        """
        return choose_controllers(view, household, referent)

    @reactive_until_edited
    def split_households(self, sim: NepalSimulation) -> None:
        """Find the couples who can afford to leave home, and hand over claimed fields once harvested (S9)."""
        if waiting := couples_waiting(sim):
            for child in list(done_waiting(sim, waiting)) if sim.clock.on("month") else ():
                self.perform_fission(sim, child)
                self.update_roles(sim)
            sim.wake_on(sim.clock.next_on("month"))
        needed, can_leave = price_of_leaving(sim.parameters.households), someone_can_leave(sim)
        if can_leave():
            for son in savers(sim):
                if (account := sim.find(son, FinanceController)) is not None and account.cash >= needed:
                    self.perform_fission(sim, son)
                    self.update_roles(sim)
            can_leave = someone_can_leave(sim)
        for household, _ in sim.revised(fields_to_claim):
            hand_over_fields(sim, household)
        if sim.current(saving_for_a_house):
            sim.wake_when(can_leave)

    @reactive_until_edited
    def perform_fission(self, sim: NepalSimulation, son: int) -> None:
        """Give a couple a household and a claim to land, or have them migrate if the claim is too small (S9).

        `son` is the entity id of either spouse.
        """
        leave_home(sim, son)

    @reactive_until_edited
    def claim_fields(self, sim: NepalSimulation, child: int) -> int:
        """Return how many of the household's fields a married child takes on leaving home (S9)."""
        return claim_fields(sim, child)

    @reactive_until_edited
    def choose_heirs(self, sim: NepalSimulation, household: int, last_members: Sequence[Kin]) -> list[int]:
        """Return the households that inherit the land of a household that ends, if the customs pass land on.

        Args:
            sim: The running simulation.
            household: The household that is ending.
            last_members: The `Kin` components of the last people who lived in it.

        Returns:
            The heirs' households. A household is listed once for each share that it gets.
        """
        return choose_heirs(sim, household, last_members)

    @reactive_until_edited
    def keep_herds(self, sim: NepalSimulation) -> None:
        """Buy and sell animals, so that each household has the number that it keeps (S10)."""
        restocking = sim.parameters.livestock.restocking
        for household, _ in sim.revised(outgrown):
            sim.remove(household, SurveyedHerd)
        if restocking.depends_on_means and not sim.provider(SPENDING):  # SpendingSystem restocks monthly
            changed = dict(sim.revised(shortages))
            restock_if_affordable(sim, sim.current(shortages) if sim.clock.on("week") else changed)
            sim.wake_on(sim.clock.next_on("week"))
        else:
            for household, lacking in sim.revised(shortages):
                adjust_herd(sim, household, lacking, budget=inf if restocking is Restocking.AT_ONCE else -inf)


_PAPER = HouseholdSystem()


class Roles(NamedTuple):
    """A household's head (the referent), and the finance controller of each of its members."""

    referent: int | None
    controllers: dict[int, int | None]


@rule(Household)
def changed_roles(view: NepalView, household: int, home: Household, system: HouseholdSystem = _PAPER) -> Roles | None:
    """Return the referent and finance controllers that a household should have (E1), or None if it has them already."""
    referent = system.choose_referent(view, household)
    if referent is None:
        return Roles(None, {})
    controllers = system.choose_controllers(view, household, referent)
    unchanged = referent == home.referent and all(
        view.get(villager, Member).controller == controller
        and view.has(villager, FinanceController) == (controller == villager)
        for villager, controller in controllers.items()
    )
    return None if unchanged else Roles(referent, controllers)


def update_roles(sim: NepalSimulation, system: HouseholdSystem | None = None) -> None:
    """Give each household the referent and finance controllers that `system` chooses, opening or closing accounts.

    If `system` is None, the scenario's household system chooses, or the paper's if the scenario has none.
    """
    for household, roles in sim.revised(with_steps(changed_roles, system or sim.provider(HOUSEHOLDS))):
        sim.get(household, Household).referent = roles.referent
        for villager, controller in roles.controllers.items():
            sim.get(villager, Member).controller = controller
            account = sim.find(villager, FinanceController)
            if controller == villager and account is None:
                sim.add(villager, FinanceController())
            elif controller != villager and account is not None:
                give_up_account(sim, villager, account, heir=controller or household)
        dissolve_if_empty(sim, household)


def give_up_account(sim: NepalSimulation, man: int, account: FinanceController, heir: int) -> None:
    """Close a man's account. His cash and debt join his new controller's, unless he has migrated with them."""
    if sim.get(man, Career).stage is not Stage.MIGRATED:
        sim.ledger.transfer(man, heir, account.cash, debt=account.debt)
    sim.remove(man, FinanceController)
