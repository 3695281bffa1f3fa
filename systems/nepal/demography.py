"""Deaths, marriages and births (S3-S5)."""

from ecs_village import Forecast, Simulation, System, View, happening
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
    Stage,
)
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.backgrounds import give_background
from ecs_village.systems.nepal.careers import is_single
from ecs_village.systems.nepal.departures import dissolve_if_empty, emigrate
from ecs_village.systems.nepal.destinies import create_villager, create_wife, plan_family, plan_next_birth
from ecs_village.systems.nepal.interfaces import DEMOGRAPHY, SPENDING
from ecs_village.systems.nepal.kinship import adults, is_adult, is_ancestor
from ecs_village.systems.people.families import join, make_child_of, part


class DemographySystem(System):
    """Deaths, marriages and births (S3-S5).

    Each person's ages at death and at marriage are drawn beforehand. A death costs a funeral. A daughter leaves the
    village when she marries, and a son brings in a wife, with gifts from the parents. A wife has the number of
    children that she desires, after waits that are drawn.
    """

    every = "day"
    needs = {Household: (FinanceController,), Member: (Age, Sex, Kin, Marriage, Career, Lifespan)}
    provides = (DEMOGRAPHY,)
    step_answers = {"wedding_gifts": answers.payments}

    @reactive_until_edited
    def process(self, sim: Simulation) -> None:
        for villager in sim.due(death):
            self.die(sim, villager)
        for villager in sim.due(wedding):
            self.marry(sim, villager)
        for mother in sim.due(birth):
            self.give_birth(sim, mother)

    def foresee(self, sim: Simulation, forecast: Forecast) -> None:
        if not sim.provider(SPENDING):  # with a budget, the gift depends on what the parents have on the day
            foresee_weddings(sim, forecast, self)

    @reactive_until_edited
    def die(self, sim: Simulation, villager: int) -> None:
        """End a villager's life, with all that follows for the widow, the children and the household (S3)."""
        die(sim, villager, self)

    @reactive_until_edited
    def hold_funeral(self, sim: Simulation, villager: int) -> None:
        """Charge a funeral to the household of a villager who is dying (S3)."""
        hold_funeral(sim, villager)

    @reactive_until_edited
    def adopt(self, sim: Simulation, orphan: int) -> None:
        """Move an orphan to the father's parents or, failing them, out of the village (S3)."""
        adopt(sim, orphan)

    @reactive_until_edited
    def marry(self, sim: Simulation, villager: int) -> None:
        """Hold a wedding, after which a daughter leaves the village and a son brings in a wife (S4)."""
        marry(sim, villager, self)

    @reactive_until_edited
    def wedding_gifts(self, sim: Simulation, villager: int, *, leaves: bool) -> list[tuple[int, float]]:
        """Return each entity that pays or receives at a wedding, with the amount. Forecasts ask too (S4, S11)."""
        return wedding_gifts(sim, villager, leaves=leaves)

    @reactive_until_edited
    def give_birth(self, sim: Simulation, mother: int) -> None:
        """Add a child to the mother's household, and draw the wait for her next (S5)."""
        give_birth(sim, mother)


def scheduled_demography(sim: Simulation) -> DemographySystem:
    """Return the system whose steps handle deaths and weddings: the scheduled one, or else the paper's."""
    return sim.provider(DEMOGRAPHY) or DemographySystem()


def foresee_weddings(sim: Simulation, forecast: Forecast, system: DemographySystem) -> None:
    """Expect the gifts at coming weddings. Nobody foresees a death."""
    for villager, step in sim.current(wedding).items():
        if step <= forecast.last:
            for entity, amount in system.wedding_gifts(sim, villager, leaves=marries_out(sim, villager)):
                forecast.expect(entity, amount, step)


@happening(Lifespan, Age)
def death(view: View, villager: int, lifespan: Lifespan, age: Age) -> int:
    return age.born + lifespan.age_days


@happening(Marriage, Age)
def wedding(view: View, villager: int, marriage: Marriage, age: Age) -> int | None:
    if marriage.status is not MaritalStatus.SINGLE or marriage.age_days is None:
        return None
    return age.born + marriage.age_days


@happening(Fertility)
def birth(view: View, mother: int, fertility: Fertility) -> int | None:
    return fertility.next_birth if fertility.children < fertility.desired_children else None


def die(sim: Simulation, villager: int, system: DemographySystem | None = None) -> None:
    """Carry out the paper's rule for a death (S3), with a system's steps for the funeral and the orphans."""
    system = system or scheduled_demography(sim)
    household, kin = sim.get(villager, Member).household, sim.get(villager, Kin)
    partner, account = kin.partner, sim.find(villager, FinanceController)
    sim.log("death", villager)
    system.hold_funeral(sim, villager)
    for survivor in part(sim, villager):
        widow(sim, survivor)
    if account is not None and partner is not None:
        # His wife inherits the account, and takes it and the children to her own village.
        emigrate(sim, dependants(sim, villager), "widowed")
    else:
        bequeath(sim, villager)
    was_last_adult = is_adult(sim, villager) and sim.value(adults, household) == 1
    sim.despawn(villager)
    for member in sim.get(household, Household).members:
        if (was_last_adult or is_ancestor(kin, sim.get(member, Kin).born_into)) and is_orphan(sim, member):
            system.adopt(sim, member)
    dissolve_if_empty(sim, household)


def hold_funeral(sim: Simulation, villager: int) -> None:
    cost = ceremony_cost(sim, villager, sim.parameters.expenses.funeral)
    sim.ledger.book(sim.get(villager, Member).household, "funeral", -cost)


def ceremony_cost(sim: Simulation, villager: int, usual: float) -> float:
    """Return what a villager's household spends on a ceremony. Only a household with a budget may spend less."""
    spending = sim.provider(SPENDING)
    return spending.choose_ceremony(sim, sim.get(villager, Member).household, usual) if spending else usual


def bequeath(sim: Simulation, villager: int) -> None:
    """Leave a villager's own cash and debt to the household, with whatever others owe to the villager."""
    if (account := sim.find(villager, FinanceController)) is not None:
        heir = sim.get(villager, Member).household
        sim.ledger.transfer(villager, heir, account.cash, debt=account.debt)
        sim.ledger.merge_liabilities(villager, heir)
    else:
        sim.ledger.merge_liabilities(villager, sim.ledger.account(villager))


def widow(sim: Simulation, survivor: int) -> None:
    sim.get(survivor, Marriage).status = MaritalStatus.WIDOWED
    conceive_no_more(sim, survivor)


def conceive_no_more(sim: Simulation, spouse: int) -> None:
    fertility = sim.find(spouse, Fertility)
    latest = sim.clock.step + sim.parameters.fertility.pregnancy_days
    if fertility is not None and fertility.next_birth is not None and fertility.next_birth > latest:
        fertility.next_birth = None


def dependants(sim: Simulation, man: int) -> list[int]:
    """Return the others whose finances a man controls: his wife and children."""
    members = sim.get(sim.get(man, Member).household, Household).members
    return [member for member in members if member != man and sim.ledger.account(member) == man]


def is_orphan(sim: Simulation, villager: int) -> bool:
    kin = sim.get(villager, Kin)
    is_married = kin.partner is not None or sim.get(villager, Marriage).spouse_absent
    return kin.mother is None and kin.father is None and not is_married and not is_adult(sim, villager)


def adopt(sim: Simulation, orphan: int) -> None:
    """The father's parents take the child in. Failing them, the mother's do, in another village."""
    member, fathers_family = sim.get(orphan, Member), sim.get(orphan, Kin).born_into[:-1]
    homes = [
        home.household for _, (kin, home) in sim.query(Kin, Member) if kin.founded and kin.founded == fathers_family
    ]
    if not homes:
        emigrate(sim, [orphan], "orphaned")
    elif member.household not in homes:
        member.controller, member.household = None, homes[0]
        sim.log("adoption", orphan)


def marry(sim: Simulation, villager: int, system: DemographySystem | None = None) -> None:
    """Carry out the paper's rule for a wedding (S4), with a system's step for the gifts."""
    system = system or scheduled_demography(sim)
    member = sim.get(villager, Member)
    sim.log("marriage", villager)
    for entity, amount in system.wedding_gifts(sim, villager, leaves=marries_out(sim, villager)):
        sim.ledger.book(entity, "wedding", amount)
    if marries_out(sim, villager):
        emigrate(sim, [villager, *young_children(sim, villager)], "married")
        dissolve_if_empty(sim, member.household)
        return
    wife = create_wife(sim, villager)
    sim.get(wife, Member).controller = member.controller
    join(sim, villager, wife, sim.clock.step)
    give_background(sim, wife)
    plan_family(sim, wife, children=0, since=sim.clock.step)
    sim.log("immigration", wife, "married")


def young_children(sim: Simulation, mother: int) -> list[int]:
    """Return the children who go where a single mother does. Only a survey has such mothers."""
    members = sim.get(sim.get(mother, Member).household, Household).members
    children = (one for one in members if sim.get(one, Kin).mother == mother and is_single(sim, one))
    return [child for child in children if not is_adult(sim, child)]


def marries_out(sim: Simulation, villager: int) -> bool:
    return sim.get(villager, Sex).female or sim.get(villager, Career).stage is Stage.MIGRATED


def wedding_gifts(sim: Simulation, villager: int, *, leaves: bool) -> list[tuple[int, float]]:
    """Return who pays and who receives. Living parents give, and a couple who stay get both families' gifts."""
    gift, kin = sim.parameters.expenses.wedding_gift, sim.get(villager, Kin)
    parent = kin.father or kin.mother
    given = [] if parent is None else [(parent, -ceremony_cost(sim, parent, gift))]
    return given if leaves else [*given, (villager, gift - sum(amount for _, amount in given))]


def give_birth(sim: Simulation, mother: int) -> None:
    """Carry out the paper's rule for a birth (S5)."""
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
