"""A household's daily review of its head (the referent), its finance controllers, its sons and its animals.

See section P7 of the paper.
"""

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
    """Chooses each household's head and who pays for whom, splits households, and buys and sells animals.

    The paper calls the head the referent, and whoever pays for a member that member's finance controller (section E1 of
    the paper).

    Under the default `customs`, which are the paper's, a married son who can afford a house leaves home with a share of
    the land. He migrates if that share is too small (section S9).

    The number of animals that a household keeps follows from its adults and its land (section S10).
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
        """Update each household's head and who pays for each member, opening or closing sons' accounts to match
        (section P7 of the paper).
        """
        update_roles(sim, self)

    @reactive_until_edited
    def choose_referent(self, view: NepalView, household: int) -> int | None:
        """Return the member who heads a household, or None if nobody is left (section E1.2 of the paper)."""
        return choose_referent(view, household)

    @reactive_until_edited
    def choose_controllers(self, view: NepalView, household: int, referent: int) -> dict[int, int | None]:
        """Return the finance controller of each member of a household, which is whoever pays for them (section E1.1 of
        the paper).

        Args:
            view: The read-only view of the running simulation.
            household: The household's entity id.
            referent: The member who heads the household.

        Returns:
            A dict from each member to the member whose account pays for them, or to None if the household's account
            does.
        """
        return choose_controllers(view, household, referent)

    @reactive_until_edited
    def split_households(self, sim: NepalSimulation) -> None:
        """Move out the couples who can afford their own house, and hand over their share of the parents' fields
        (section S9 of the paper).

        A field with a crop in it is handed over after its harvest. Where the household pays for the house, a couple
        also moves out once it has waited `customs.longest_wait` years.
        """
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
        """Move a couple into a new household with a share of the parents' land, or have them migrate if it is too small
        (section S9 of the paper).

        `son` is the entity id of either spouse.
        """
        leave_home(sim, son)

    @reactive_until_edited
    def claim_fields(self, sim: NepalSimulation, child: int) -> int:
        """Return how many of the household's fields a married child takes on leaving home (section S9 of the paper)."""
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
        """Buy and sell animals, so that each household's herd is the right size for its adults and its land (section
        S10 of the paper).

        `livestock.restocking` decides whether a household buys at once, only when it can afford to, or never.
        """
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
    """A household's head (`referent`), and who pays for each of its members (`controllers`).

    `controllers` maps each member to the man whose account pays for them, or to None for the household's account.
    """

    referent: int | None
    controllers: dict[int, int | None]


@rule(Household)
def changed_roles(view: NepalView, household: int, home: Household, system: HouseholdSystem = _PAPER) -> Roles | None:
    """Return who should head a household and who should pay for each member, or None if nothing needs to change.

    `system` makes both choices (section E1 of the paper).
    """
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
    """Update each household's head and who pays for each member, opening or closing sons' accounts to match.

    `system` makes the choices. If it is None, the scenario's household system is used, or the default `HouseholdSystem`
    if the scenario has none. A household is ended if it has no members left, other than those who have migrated for
    good.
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
    """Close a man's own account, and move his cash and debt to the account `heir`.

    If he has migrated, nothing is moved, because he takes his cash and debt with him.
    """
    if sim.get(man, Career).stage is not Stage.MIGRATED:
        sim.ledger.transfer(man, heir, account.cash, debt=account.debt)
    sim.remove(man, FinanceController)
