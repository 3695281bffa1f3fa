"""Who is what to whom: the referent and the finance controllers (E1)."""

from collections import Counter
from collections.abc import Sequence

from ecs_village import Reader, View, rule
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
from ecs_village.systems.nepal.careers import IN_EDUCATION


def choose_referent(view: Reader, household: int) -> int | None:
    """E1.2 and its footnote. None only if nobody is left."""
    members = youngest_first(view, staying(view, household))
    grown = [villager for villager in members if is_adult(view, villager)]
    women = [villager for villager in grown if view.get(villager, Sex).female]
    men = [villager for villager in grown if villager not in women]
    families = Counter(view.get(villager, Kin).born_into for villager in members)
    men_without_siblings = [man for man in men if not (family := view.get(man, Kin).born_into) or families[family] == 1]
    widows = [woman for woman in women if view.get(woman, Marriage).status is MaritalStatus.WIDOWED]
    return next(iter(men_without_siblings or widows or men or women or members[::-1]), None)


def choose_controllers(view: Reader, household: int, referent: int) -> dict[int, int | None]:
    """E1.1: for each member, the man who controls their finances, or None if the household does."""
    controllers: dict[int, int | None] = dict.fromkeys(view.get(household, Household).members)
    head = view.get(referent, Kin)
    members = youngest_first(view, staying(view, household))[::-1]
    for man in (villager for villager in members if not view.get(villager, Sex).female):
        kin = view.get(man, Kin)
        if man in (referent, head.partner) or is_ancestor(kin, head.born_into) or is_ancestor(kin, head.founded[:-1]):
            continue
        if not kin.born_into or kin.born_into[:1] not in (head.born_into[:1], head.founded[:1]):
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


def controller_of(view: Reader, villager: int) -> int:
    """The entity whose account takes a villager's flows."""
    member = view.get(villager, Member)
    for candidate in (villager, member.controller):
        if candidate is not None and view.has(candidate, FinanceController):
            return candidate
    return member.household


def is_ancestor(kin: Kin, family: tuple[int, ...]) -> bool:
    """Return whether someone founded a family, or one from which it descends through fathers."""
    return bool(kin.founded) and family[: len(kin.founded)] == kin.founded


def is_adult(view: Reader, villager: int) -> bool:
    return view.reached(view.get(villager, Age).born + view.parameters.households.adult_days)


@rule(Household)
def adults(view: View, household: int, home: Household) -> int:
    return sum([is_adult(view, villager) for villager in home.members])


def staying(view: Reader, household: int) -> list[int]:
    """The members who have not migrated for good. A migrant is still a member until he marries (S2, S4)."""
    members = view.get(household, Household).members
    return [villager for villager in members if not view.value(has_migrated, villager)]


# These two are rules so that a change of career redoes a household's roles only if it changes their answers.


@rule(Career)
def has_migrated(view: View, villager: int, career: Career) -> bool:
    return career.stage is Stage.MIGRATED


@rule(Career)
def is_studying(view: View, villager: int, career: Career) -> bool:
    return career.stage in IN_EDUCATION


def youngest_first(view: Reader, villagers: Sequence[int]) -> list[int]:
    return sorted(villagers, key=lambda villager: (view.get(villager, Age).born, villager), reverse=True)
