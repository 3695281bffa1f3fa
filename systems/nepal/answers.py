"""What the Nepal systems' steps must return. Each check says what is wanted, or returns None for a good answer."""

from collections.abc import Collection, Iterable, Mapping
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from ecs_village import Order
from ecs_village.components import Age, Career, Household, Stage
from ecs_village.components.people import AnyStage
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView


def is_number(value: Any) -> bool:
    value = value[()] if isinstance(value, np.ndarray) else value  # `np.where` gives one number as an array
    return isinstance(value, Real) and isfinite(value)


def is_amount(value: Any) -> bool:
    return is_number(value) and bool(value >= 0)


def a_number(answer: Any, *_: Any, **__: Any) -> str | None:
    return None if is_number(answer) else "be a number"


def an_amount(answer: Any, *_: Any, **__: Any) -> str | None:
    return None if is_amount(answer) else "be a number of zero or more"


def a_count(answer: Any, *_: Any, **__: Any) -> str | None:
    return None if is_amount(answer) and answer % 1 == 0 else "be a whole number of zero or more"


def a_rate(answer: Any, *_: Any, **__: Any) -> str | None:
    return None if is_number(answer) and answer > -1 else "be a number above -1"


def true_or_false(answer: Any, *_: Any, **__: Any) -> str | None:
    return None if isinstance(answer, bool | np.bool_) else "be True or False"


def a_stage(answer: Any, *_: Any, **__: Any) -> str | None:
    return None if isinstance(answer, AnyStage) else 'be a Stage, such as Stage.FARMING or careers.stage("fisher")'


def orders(answer: Any, *_: Any, **__: Any) -> str | None:
    if isinstance(answer, Collection) and all(isinstance(order, Order) for order in answer):
        return None
    return "yield each Order, or return a list of them, which may be empty"


def payments(answer: Any, *_: Any, **__: Any) -> str | None:
    def is_payment(pair: Any) -> bool:
        return (
            isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Integral) and is_number(pair[1])
        )

    if isinstance(answer, Collection) and all(map(is_payment, answer)):
        return None
    return "be a list of (entity, amount) pairs, which may be empty"


def households(answer: Any, sim: NepalSimulation, household: int, *_: Any, **__: Any) -> str | None:
    if isinstance(answer, list | tuple) and all(is_another_household(one, sim, household) for one in answer):
        return None
    return f"be a list of households other than {household}, which may be empty"


def a_foster_home(answer: Any, sim: NepalSimulation, household: int, *_: Any, **__: Any) -> str | None:
    members = sim.get(answer, Household).members if is_another_household(answer, sim, household) else ()
    if any(sim.reached(sim.get(one, Age).born + sim.parameters.households.adult_days) for one in members):
        return None
    return f"be a household other than {household} that has an adult"


def is_another_household(entity: Any, sim: NepalSimulation, household: int) -> bool:
    return isinstance(entity, Integral) and entity != household and sim.has(int(entity), Household)


def a_yield_for_each_crop(answer: Any, sim: NepalSimulation, *_: Any, **__: Any) -> str | None:
    if not isinstance(answer, Mapping):
        return "be a dict of each crop's yield"
    for name in sim.parameters.crops.kinds:
        if not is_amount(answer.get(name)):
            return f'give "{name}" a yield of zero or more'
    return None


def have_migrated(view: NepalView, villagers: Iterable[int]) -> bool:
    """Return whether all of some villagers have left for good, and so need no role."""
    return all(view.get(villager, Career).stage is Stage.MIGRATED for villager in villagers)


def a_member(answer: Any, view: NepalView, household: int, *_: Any, **__: Any) -> str | None:
    members = view.get(household, Household).members
    if (isinstance(answer, Integral) and answer in members) or (answer is None and have_migrated(view, members)):
        return None
    return f"be a member of household {household}, which has {list(members)}"


def controllers(answer: Any, view: NepalView, household: int, *_: Any, **__: Any) -> str | None:
    members = view.get(household, Household).members
    if (
        isinstance(answer, Mapping)
        and have_migrated(view, set(members).difference(answer))
        and all(one in members and (payer is None or payer in members) for one, payer in answer.items())
    ):
        return None
    return f"be a dict that gives each member of household {household}, {list(members)}, one of them or None"
