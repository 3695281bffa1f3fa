"""Shocks to one household or one person.

Unlike a shock to the whole village, such a shock enters forecasts from the day before it starts.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from math import prod

from ecs_village import rule, suggest
from ecs_village.components import Conditions, Household, Member, OwnConditions, Shock
from ecs_village.components.village import factor_of
from ecs_village.systems.nepal.aliases import NepalReader, NepalView

WORK = ("work", "labour")


def own_shocks(view: NepalReader, entity: int, *targets: str) -> list[Shock]:
    """Return the shocks that strike just this household or villager, and that affect one of `targets`.

    A target is what a shock multiplies, such as "maize" or "work". Shocks that start after tomorrow are left out.
    """
    own = view.find(entity, OwnConditions)
    return [shock for shock in own.shocks if shock.target in targets and view.reached(shock.start - 1)] if own else []


def own_factor(view: NepalReader, household: int, crop: str, step: int) -> float:
    """Return the factor by which a household's own shocks multiply its harvest of a crop on a time step.

    A shock to "crops" applies to every field crop, but not to polytunnels.
    """
    general = ("crops",) if crop in view.parameters.crops.kinds else ()
    return factor_of(own_shocks(view, household, crop, *general), None, step)


@rule(Member)
def shocks_to_work(view: NepalView, villager: int, member: Member) -> tuple[Shock, ...]:
    """Return the shocks to a villager's work, such as an illness, that cash forecasts allow for.

    These are the shocks to the villager and to their household, and village-wide shocks whose target is "work".

    Forecasts ignore two kinds of shock. The first is any shock that starts after tomorrow. The second is a village-wide
    shock to day labour (the target "labour"), because villagers do not know when it will end.
    """
    shared = [s for s in view.single(Conditions).shocks if s.target == "work" and view.reached(s.start - 1)]
    return (*shared, *own_shocks(view, member.household, *WORK), *own_shocks(view, villager, *WORK))


def shocks_to_attendance(view: NepalView, villager: int) -> list[Shock]:
    """Return the shocks to someone's attendance at a salaried job, school or college."""
    return [shock for shock in view.value(shocks_to_work, villager) if shock.target == "work"]


def factor_today(view: NepalView, shocks: Iterable[Shock]) -> float:
    """Return the product of the factors of those shocks that are in force today."""
    return prod(
        one.factor
        for one in shocks
        if view.reached(one.start) and not (one.until is not None and view.passed(one.until))
    )


def spells(shocks: Iterable[Shock], first: int, last: int) -> Iterator[tuple[int, int, float]]:
    """Split the time steps from `first` through `last` into periods in which the shocks' combined factor is constant.

    Yield each period as (first step, last step, factor).
    """
    shocks = list(shocks)
    turns = {shock.start for shock in shocks} | {shock.until + 1 for shock in shocks if shock.until is not None}
    for start, following in pairwise([first, *sorted(step for step in turns if first < step <= last), last + 1]):
        yield start, following - 1, factor_of(shocks, None, start) if shocks else 1


@rule(Conditions)
def unknown_shocks(view: NepalView, village: int, conditions: Conditions) -> str | None:
    """Return a warning if a village-wide shock has an unknown target, such as a misspelt crop, and otherwise None.

    A target is unknown if no built-in system uses it. This is not an error, since a user's own system may use it.
    """
    return unread(conditions.shocks, targets(view), "a shock")


@rule(OwnConditions)
def unknown_own_shocks(view: NepalView, entity: int, own: OwnConditions) -> str | None:
    """Return a warning if a shock to one household or villager has an unknown target, and otherwise None.

    A target is what a shock multiplies, such as "maize" or "work". It is unknown if no built-in system uses it. For a
    villager, only "work" and "labour" are known.
    """
    if view.has(entity, Household):
        return unread(own.shocks, targets(view), "a shock")
    return unread(own.shocks, WORK if view.has(entity, Member) else (), f"entity {entity}'s shock")


def targets(view: NepalView) -> list[str]:
    """Return the names of everything that a shock can affect in the built-in systems, such as "work" and each crop."""
    return [*WORK, "crops", view.parameters.polytunnels.crop, *view.parameters.crops.kinds]


def unread(shocks: Iterable[Shock], known: Collection[str], whose: str) -> str | None:
    """Return a warning about the first shock whose target is not in `known`, or None if all the targets are known.

    A target is what a shock multiplies, such as "maize". `whose` describes the shock in the warning, as in "a shock".
    """
    for shock in shocks:
        if shock.target not in known:
            return f'No bundled system reads {whose} to "{shock.target}". {suggest(shock.target, known)}'
    return None
