"""Deaths, marriages and births (sections S3-S5 of the paper)."""

from ecs_village import Forecast, System, happening
from ecs_village.components import (
    Age,
    Career,
    Fertility,
    FinanceController,
    Household,
    Kin,
    Lifespan,
    MaritalStatus,
    Marriage,
    Member,
    Sex,
    SexKind,
)
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.departures import dissolve_if_empty, emigrate
from ecs_village.systems.nepal.destinies import create_villager, plan_next_birth
from ecs_village.systems.nepal.interfaces import DEMOGRAPHY, SPENDING, step_of
from ecs_village.systems.nepal.kinship import adults, dependants, is_adult, is_ancestor
from ecs_village.systems.nepal.orphans import adopt, choose_foster_home, is_orphan
from ecs_village.systems.nepal.parameters.customs import Residence, customs_of
from ecs_village.systems.nepal.weddings import ceremony_cost, marries_out, marry, wedding, wedding_gifts
from ecs_village.systems.nepal.weddings import foresee_weddings as foresee_weddings
from ecs_village.systems.nepal.weddings import young_children as young_children
from ecs_village.systems.people.families import make_child_of, part


class DemographySystem(System):
    """Carries out deaths, marriages and births (sections S3-S5 of the paper).

    Each person's ages at death and at marriage are drawn in advance. The household pays for a funeral at each death.
    Under the default `customs`, which are the paper's, a daughter leaves the village when she marries. A son brings in
    a wife, and the couple gets gifts from their parents. Each wife has a desired number of children, and the intervals
    between her births are drawn at random.
    """

    every = "day"
    needs = {Household: (FinanceController,), Member: (Age, Sex, Kin, Marriage, Career, Lifespan)}
    provides = (DEMOGRAPHY,)
    step_answers = {
        "wedding_gifts": answers.payments,
        "choose_foster_home": answers.a_foster_home,
        **dict.fromkeys(("marries_out", "widow_leaves"), answers.true_or_false),
    }

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        for villager in sim.due(death):
            self.die(sim, villager)
        for villager in sim.due(wedding):
            self.marry(sim, villager)
        for mother in sim.due(birth):
            self.give_birth(sim, mother)

    def foresee(self, sim: NepalSimulation, forecast: Forecast) -> None:
        if not sim.provider(SPENDING):  # with a budget, the gift depends on what the parents have on the day
            foresee_weddings(sim, forecast, self)

    @reactive_until_edited
    def die(self, sim: NepalSimulation, villager: int) -> None:
        """End a villager's life, with all that follows for the widow, the children and the household (section S3 of the
        paper).
        """
        die(sim, villager, self)

    @reactive_until_edited
    def hold_funeral(self, sim: NepalSimulation, villager: int) -> None:
        """Charge a funeral to the household of a villager who is dying (section S3 of the paper)."""
        hold_funeral(sim, villager)

    @reactive_until_edited
    def widow_leaves(self, sim: NepalSimulation, widow: int, husband: int) -> bool:
        """Return whether a man's widow and children move to her home village when he dies (section S3 of the paper).

        The method is called only if the man kept his own account, separate from the household's.

        Args:
            sim: The running simulation.
            widow: The wife's entity id.
            husband: The dying man's entity id.
        """
        return widow_leaves(sim, widow, husband)

    @reactive_until_edited
    def adopt(self, sim: NepalSimulation, orphan: int) -> None:
        """Move an orphan to the grandparents or out of the village (section S3 of the paper). If the customs say so,
        foster the child instead.
        """
        adopt(sim, orphan)

    @reactive_until_edited
    def choose_foster_home(self, sim: NepalSimulation, household: int) -> int:
        """Return the household that will foster the children of `household`, which has no adult left."""
        return choose_foster_home(sim, household)

    @reactive_until_edited
    def marry(self, sim: NepalSimulation, villager: int) -> None:
        """Hold a wedding, after which the villager either leaves the village or brings in a spouse (section S4 of the
        paper).
        """
        marry(sim, villager, self)

    @reactive_until_edited
    def marries_out(self, sim: NepalSimulation, villager: int) -> bool:
        """Return whether a villager leaves the village on marrying (section S4 of the paper).

        Cash forecasts also call this method, for weddings that are still to come (section S11).
        """
        return marries_out(sim, villager)

    @reactive_until_edited
    def wedding_gifts(self, sim: NepalSimulation, villager: int, *, leaves: bool) -> list[tuple[int, float]]:
        """Return the payments that are made at a villager's wedding (section S4 of the paper).

        Cash forecasts also call this method, for weddings that are still to come (section S11).

        Args:
            sim: The running simulation.
            villager: The villager who marries.
            leaves: Whether the villager leaves the village on marrying.

        Returns:
            A list of (entity, amount) pairs. The amount is negative for one who pays, and positive for one who
            receives.
        """
        return wedding_gifts(sim, villager, leaves=leaves)

    @reactive_until_edited
    def give_birth(self, sim: NepalSimulation, mother: int) -> None:
        """Add a newborn to the mother's household, and draw the date of her next birth (section S5 of the paper)."""
        give_birth(sim, mother)


def scheduled_demography(sim: NepalSimulation) -> DemographySystem:
    """Return the scenario's demography system, or the default `DemographySystem` if the scenario has none."""
    return sim.provider(DEMOGRAPHY) or DemographySystem()


@happening(Lifespan, Age)
def death(view: NepalView, villager: int, lifespan: Lifespan, age: Age) -> int:
    """Return the time step on which a villager will die."""
    return age.born + lifespan.age_days


@happening(Fertility)
def birth(view: NepalView, mother: int, fertility: Fertility) -> int | None:
    """Return the time step of a wife's next birth, or None if she will have no more children."""
    return fertility.next_birth if fertility.children < fertility.desired_children else None


def die(sim: NepalSimulation, villager: int, system: DemographySystem | None = None) -> None:
    """Carry out a villager's death (section S3 of the paper).

    The methods of `system` hold the funeral, decide whether the widow leaves, and find homes for any orphans. If
    `system` is None, the scenario's demography system is used.
    """
    system = system or scheduled_demography(sim)
    household, kin = sim.get(villager, Member).household, sim.get(villager, Kin)
    partner, account = kin.partner, sim.find(villager, FinanceController)
    sim.log("death", villager)
    system.hold_funeral(sim, villager)
    for survivor in part(sim, villager):
        widow(sim, survivor)
    if account is not None and partner is not None and step_of(system, widow_leaves)(sim, partner, villager):
        # His wife inherits the account, and takes it and the children to her own village.
        emigrate(sim, dependants(sim, villager), "widowed")
    else:
        bequeath(sim, villager)
    was_last_adult = is_adult(sim, villager) and sim.value(adults, household) == 1
    sim.despawn(villager)
    for member in sim.get(household, Household).members:
        if not sim.exists(member):  # the children have had to leave together
            continue
        if (was_last_adult or is_ancestor(kin, sim.get(member, Kin).born_into)) and is_orphan(sim, member):
            system.adopt(sim, member)
    dissolve_if_empty(sim, household, [kin])


def widow_leaves(sim: NepalSimulation, widow: int, husband: int) -> bool:
    """Return whether a widow returns to her home village, when her husband had his own account.

    She does so only if the custom is for couples to live with the husband's parents. See section S3 of the paper.
    """
    return customs_of(sim.parameters).residence is Residence.PATRILOCAL


def hold_funeral(sim: NepalSimulation, villager: int) -> None:
    """Charge the cost of a villager's funeral to their household (section S3 of the paper)."""
    cost = ceremony_cost(sim, villager, sim.parameters.expenses.funeral)
    sim.ledger.book(sim.get(villager, Member).household, "funeral", -cost)


def bequeath(sim: NepalSimulation, villager: int) -> None:
    """Pass a dying villager's own cash and debt to the household, along with any money that others owe the villager.

    If the villager has no account of their own, the money owed goes to the account that pays for them.
    """
    if (account := sim.find(villager, FinanceController)) is not None:
        heir = sim.get(villager, Member).household
        sim.ledger.transfer(villager, heir, account.cash, debt=account.debt)
        sim.ledger.merge_liabilities(villager, heir)
    else:
        sim.ledger.merge_liabilities(villager, sim.ledger.account(villager))


def widow(sim: NepalSimulation, survivor: int) -> None:
    """Mark a surviving spouse as widowed, and cancel any birth that has not yet been conceived."""
    sim.get(survivor, Marriage).status = MaritalStatus.WIDOWED
    conceive_no_more(sim, survivor)


def conceive_no_more(sim: NepalSimulation, spouse: int) -> None:
    """Cancel a wife's next birth, unless it is so near that she is already pregnant."""
    fertility = sim.find(spouse, Fertility)
    latest = sim.clock.step + sim.parameters.fertility.pregnancy_days
    if fertility is not None and fertility.next_birth is not None and fertility.next_birth > latest:
        fertility.next_birth = None


def give_birth(sim: NepalSimulation, mother: int) -> None:
    """Add a newborn child to the mother's household, and draw the date of her next birth (section S5 of the paper)."""
    fertility, home = sim.get(mother, Fertility), sim.get(mother, Member)
    fertility.children += 1
    luck = sim.luck(f"nepal.child_sex.{fertility.children}", mother)
    sex = SexKind.FEMALE if luck < sim.parameters.fertility.daughter_share else SexKind.MALE
    child = create_villager(sim, home.household, sex, age_days=0, key=(sim.key(mother), "child", fertility.children))
    sim.add(child, Career())
    sim.get(child, Member).controller = home.controller
    make_child_of(sim, child, mother)
    plan_next_birth(sim, mother, since=sim.clock.step)
    sim.log("birth", child)
