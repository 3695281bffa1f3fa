"""Kinship within a household, and the choice of its head (the referent) and its finance controllers.

A finance controller is the household or the grown son whose account pays a villager's costs and takes their income. See
section E1 of the paper.
"""

from collections import Counter
from collections.abc import Sequence

from ecs_village import rule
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
    Stage,
)
from ecs_village.components.households import FosterChild
from ecs_village.systems.nepal.aliases import NepalReader, NepalSimulation, NepalView
from ecs_village.systems.nepal.careers import IN_EDUCATION
from ecs_village.systems.nepal.parameters.customs import Orphans, Purses, Residence, customs_of


def choose_referent(view: NepalReader, household: int) -> int | None:
    """Return the member who heads a household, or None if nobody is left.

    The rule is in section E1.2 of the paper and its footnote. It prefers the youngest adult man who has no sibling in
    the household. Failing that, it takes a widow, then any other adult man, then any adult woman, and last the eldest
    child. Where couples live with the wife's parents, the sexes are reversed. A foster child is the last choice among
    the adults.
    """
    customs = customs_of(view.parameters)
    members = youngest_first(view, staying(view, household))
    grown = [villager for villager in members if is_adult(view, villager)]
    if customs.orphans is Orphans.FOSTERED:
        guests = {one for ward in grown if view.has(ward, FosterChild) for one in own_family(view, ward)}
        grown = [villager for villager in grown if villager not in guests] or grown
    is_matrilocal = customs.residence is Residence.MATRILOCAL
    others = [villager for villager in grown if view.get(villager, Sex).female != is_matrilocal]
    preferred = [villager for villager in grown if villager not in others]
    families = Counter(view.get(villager, Kin).born_into for villager in members)
    no_siblings = [one for one in preferred if not (family := view.get(one, Kin).born_into) or families[family] == 1]
    if is_matrilocal:  # A survey may have a daughter-in-law, who has no siblings here but whose husband has.
        no_siblings = [one for one in no_siblings if not (his := partners_line(view, one)) or families[his] == 1]
    widowed = [one for one in others if view.get(one, Marriage).status is MaritalStatus.WIDOWED]
    return next(iter(no_siblings or widowed or preferred or others or members[::-1]), None)


def partners_line(view: NepalReader, villager: int) -> tuple[int, ...]:
    """Return the identifier of the family into which a villager's partner was born (the partner's `Kin.born_into`).

    The result is an empty tuple if the villager has no partner, or if the partner's family is unknown.
    """
    partner = view.get(villager, Kin).partner
    return () if partner is None else view.get(partner, Kin).born_into


def choose_controllers(view: NepalReader, household: int, referent: int) -> dict[int, int | None]:
    """Return a dict that says whose account pays for each member of a household (section E1.1 of the paper).

    Each value is a grown son with his own account, or None for the household's shared account. `referent` is the
    household's head. Where couples live with the wife's parents, a son-in-law is treated as a son. If the custom is to
    pool the household's money, every value is None.
    """
    controllers: dict[int, int | None] = dict.fromkeys(view.get(household, Household).members)
    customs = customs_of(view.parameters)
    if customs.purse is Purses.POOLED:
        return controllers
    head = view.get(referent, Kin)
    members = youngest_first(view, staying(view, household))[::-1]
    for man in (villager for villager in members if not view.get(villager, Sex).female):
        kin = view.get(man, Kin)
        if man in (referent, head.partner) or is_ancestor(kin, head.born_into) or is_ancestor(kin, head.founded[:-1]):
            continue
        line = kin.born_into
        if not line and customs.residence is Residence.MATRILOCAL:
            line = partners_line(view, man) or kin.founded[:-1]
        if not line or line[:1] not in (head.born_into[:1], head.founded[:1]):
            continue  # an in-law, or a relative whose descent a survey does not show
        fathers = controllers.get(kin.father) if kin.father else None
        dependent = view.value(is_studying, man) or (fathers is not None and not kin.founded)
        controllers[man] = fathers if dependent else man
    for woman in (villager for villager in members if view.get(villager, Sex).female and villager != referent):
        kin = view.get(woman, Kin)
        provider = kin.partner or kin.father
        controllers[woman] = controllers.get(provider) if provider else None
    for villager in members:  # a stepchild, or a widowed daughter's child, stays with their mother
        kin = view.get(villager, Kin)
        fatherless = kin.father not in controllers and kin.partner is None and villager != referent
        if fatherless and kin.mother is not None and controllers[villager] is None:
            controllers[villager] = controllers.get(kin.mother)
    return controllers


def controller_of(view: NepalReader, villager: int) -> int:
    """Return the household or villager whose account takes a villager's income and pays their costs."""
    member = view.get(villager, Member)
    for candidate in (villager, member.controller):
        if candidate is not None and view.has(candidate, FinanceController):
            return candidate
    return member.household


def dependants(sim: NepalSimulation, man: int) -> list[int]:
    """Return the other members whose costs a man's own account pays, usually his wife and dependent children."""
    members = sim.get(sim.get(man, Member).household, Household).members
    return [member for member in members if member != man and sim.ledger.account(member) == man]


def own_family(view: NepalReader, villager: int) -> list[int]:
    """Return a list of a villager, their spouse, their descendants and the descendants' spouses.

    Only members of the villager's own household are included.
    """
    members = view.get(view.get(villager, Member).household, Household).members
    family = [villager]
    for relative in family:  # which grows as it is read
        for one in members:
            kin = view.get(one, Kin)
            if one not in family and relative in (kin.partner, kin.mother, kin.father):
                family.append(one)
    return family


def leaves_an_adult(view: NepalReader, villager: int) -> bool:
    """Return whether a household would still have an adult if `villager` left with their family.

    The family is their spouse, their descendants and the descendants' spouses. Members who have migrated for good do
    not count.
    """
    family, household = own_family(view, villager), view.get(villager, Member).household
    return any(is_adult(view, one) for one in staying(view, household) if one not in family)


def is_ancestor(kin: Kin, family: tuple[int, ...]) -> bool:
    """Return whether one person is an ancestor of another, such as their parent or grandparent.

    `kin` is the first person's `Kin` component. `family` is the second person's line of descent, `Kin.born_into`.
    """
    return bool(kin.founded) and family[: len(kin.founded)] == kin.founded


def is_adult(view: NepalReader, villager: int) -> bool:
    return view.reached(view.get(villager, Age).born + view.parameters.households.adult_days)


@rule(Household)
def adults(view: NepalView, household: int, home: Household) -> int:
    """Return the number of adults among a household's members."""
    return sum([is_adult(view, villager) for villager in home.members])


def staying(view: NepalReader, household: int) -> list[int]:
    """Return a household's members, leaving out those who have migrated for good.

    Such a migrant stays in `Household.members` until he marries (sections S2 and S4 of the paper).
    """
    members = view.get(household, Household).members
    return [villager for villager in members if not view.value(has_migrated, villager)]


# These two are rules so that a change of career redoes a household's roles only if it changes their answers.


@rule(Career)
def has_migrated(view: NepalView, villager: int, career: Career) -> bool:
    return career.stage is Stage.MIGRATED


@rule(Career)
def is_studying(view: NepalView, villager: int, career: Career) -> bool:
    """Return whether a villager is in pre-school, school or college."""
    return career.stage in IN_EDUCATION


def youngest_first(view: NepalReader, villagers: Sequence[int]) -> list[int]:
    return sorted(villagers, key=lambda villager: (view.get(villager, Age).born, villager), reverse=True)
