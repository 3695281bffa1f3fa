"""Checks on the values that the Nepal systems' steps return, which catch mistakes in a step that a user replaces.

Each check is given the step's answer and then the step's arguments. It returns None for a valid answer. Otherwise it
returns words that say what the answer must be, which the engine puts in an error message.
"""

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
    """Return whether a value is one finite real number."""
    value = value[()] if isinstance(value, np.ndarray) else value  # `np.where` gives one number as an array
    return isinstance(value, Real) and isfinite(value)


def is_amount(value: Any) -> bool:
    """Return whether a value is one finite number of zero or more."""
    return is_number(value) and bool(value >= 0)


def a_number(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a finite number.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    return None if is_number(answer) else "be a number"


def an_amount(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a number of zero or more.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    return None if is_amount(answer) else "be a number of zero or more"


def a_count(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a whole number of zero or more.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    return None if is_amount(answer) and answer % 1 == 0 else "be a whole number of zero or more"


def a_rate(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a rate of interest (a number above -1).

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    return None if is_number(answer) and answer > -1 else "be a number above -1"


def true_or_false(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is True or False.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    return None if isinstance(answer, bool | np.bool_) else "be True or False"


def a_stage(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a career stage or a scenario-defined occupation.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    return None if isinstance(answer, AnyStage) else 'be a Stage, such as Stage.FARMING or careers.stage("fisher")'


def orders(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a collection of `Order` objects (recurring payments).

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    if isinstance(answer, Collection) and all(isinstance(order, Order) for order in answer):
        return None
    return "yield each Order, or return a list of them, which may be empty"


def payments(answer: Any, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a collection of (entity, amount) pairs.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """

    def is_payment(pair: Any) -> bool:
        return (
            isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Integral) and is_number(pair[1])
        )

    if isinstance(answer, Collection) and all(map(is_payment, answer)):
        return None
    return "be a list of (entity, amount) pairs, which may be empty"


def households(answer: Any, sim: NepalSimulation, household: int, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a list of households other than `household`.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    if isinstance(answer, list | tuple) and all(is_another_household(one, sim, household) for one in answer):
        return None
    return f"be a list of households other than {household}, which may be empty"


def a_foster_home(answer: Any, sim: NepalSimulation, household: int, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, a chosen foster home, is a household that has an adult and is not `household` itself.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    members = sim.get(answer, Household).members if is_another_household(answer, sim, household) else ()
    if any(sim.reached(sim.get(one, Age).born + sim.parameters.households.adult_days) for one in members):
        return None
    return f"be a household other than {household} that has an adult"


def is_another_household(entity: Any, sim: NepalSimulation, household: int) -> bool:
    return isinstance(entity, Integral) and entity != household and sim.has(int(entity), Household)


def a_yield_for_each_crop(answer: Any, sim: NepalSimulation, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, maps every crop's name to a yield of zero or more.

    Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    if not isinstance(answer, Mapping):
        return "be a dict of each crop's yield"
    for name in sim.parameters.crops.kinds:
        if not is_amount(answer.get(name)):
            return f'give "{name}" a yield of zero or more'
    return None


def have_migrated(view: NepalView, villagers: Iterable[int]) -> bool:
    """Return whether every one of these villagers has migrated for good."""
    return all(view.get(villager, Career).stage is Stage.MIGRATED for villager in villagers)


def a_member(answer: Any, view: NepalView, household: int, *_: Any, **__: Any) -> str | None:
    """Check that `answer`, the result of a system's method, is a member of `household`.

    An answer of None is accepted only if all the members have migrated. Return None if the answer is valid, and
    otherwise the requirement in words, for an error message.
    """
    members = view.get(household, Household).members
    if (isinstance(answer, Integral) and answer in members) or (answer is None and have_migrated(view, members)):
        return None
    return f"be a member of household {household}, which has {list(members)}"


def controllers(answer: Any, view: NepalView, household: int, *_: Any, **__: Any) -> str | None:
    """Check that `answer` says who pays for each member of `household`, as a dict from member to payer.

    A payer must be a member, or None for the household's shared account. Members who have migrated for good may be left
    out. Return None if the answer is valid, and otherwise the requirement in words, for an error message.
    """
    members = view.get(household, Household).members
    if (
        isinstance(answer, Mapping)
        and have_migrated(view, set(members).difference(answer))
        and all(one in members and (payer is None or payer in members) for one, payer in answer.items())
    ):
        return None
    return (
        f"be a dict that gives each member of household {household}, {list(members)}, "
        "a finance controller, which is one of those members or None"
    )
