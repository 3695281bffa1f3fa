"""Declaring components: attrs classes whose changes, and whose links to other entities, the engine follows."""

from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple, TypeVar, dataclass_transform

import attrs

from ecs_village.errors import SimulationError, suggest

C = TypeVar("C")
E = TypeVar("E", bound=Enum)

MUTABLE = frozenset({list, set, dict})
HOME = "_home"
"""The name of the hidden field in which a component holds a weak reference to its world, and its entity's id."""


class Announced:
    """The base class of components that concern money, such as a household's account or its list of loans.

    Whenever an entity is given one of these components, the ledger (the run's record of money) is told. The ledger can
    then open the account, for example.
    """

    __slots__ = ()


class Link(NamedTuple):
    """The options of a component's field that holds another entity's id, as declared by `owner()` or `reference()`."""

    owns: bool = False
    pays: bool = False
    listed_in: tuple[type, str] | None = None


def owner(*, listed_in: tuple[type, str] | None = None) -> Any:
    """Declare a component's field that holds the id of the entity's owner, such as the household that owns a plot.

    When the owner is removed from the simulation, the owned entity is removed too. A component can have only one such
    field.

    Args:
        listed_in: Where the owner keeps a list of the entities that it owns: one of the owner's component classes, and
            the name of a field that this class declares with `listing()`.

    Example:
        household: int = owner(listed_in=(Land, "plots"))
    """
    return attrs.field(metadata={"link": Link(owns=True, listed_in=listed_in)})


def reference(*, default: None = None, pays: bool = False) -> Any:
    """Declare a component's field that holds another entity's id, such as that of a person's mother.

    The field becomes None when that other entity is removed from the simulation. The `default` can only be None.

    Use `pays=True` if the other entity's account should handle this entity's money. For example, suppose that a wife
    has no account, and that such a field names her husband, who has one. Her income and costs then go to his account.
    """
    return attrs.field(default=default, metadata={"link": Link(pays=pays)})


def listing(*, init: bool = False) -> Any:
    """Declare a component's field that lists the ids of owned entities, such as the plots that a household owns.

    For example, a household's component `Land` declares `plots: tuple[int, ...] = listing()`. The component `Plot` then
    points to that field, with `household: int = owner(listed_in=(Land, "plots"))`.

    The engine keeps `plots` up to date, as a tuple in id order. Setting it yourself raises `SimulationError`. By
    default the field is not an argument of the component's constructor. With `init=True` it is one.
    """
    return attrs.field(default=(), init=init, metadata={"listing": True})


def choice(kind: type[E], *, default: Any = attrs.NOTHING) -> Any:
    """Declare a component's field that holds a member of the enum `kind`, with an optional `default`.

    The field also accepts a member's value, such as "female", and converts it. Anything else raises `SimulationError`.
    """
    return attrs.field(default=default, converter=_member_of(kind))


@dataclass_transform(field_specifiers=(attrs.field, owner, reference, listing, choice))
def component(cls: type[C]) -> type[C]:
    """Turn a class with annotated fields into a component, which holds data for an entity such as a household.

    The result is an attrs class. The engine notices whenever a field is set, and recomputes any `@rule` function that
    has read the component. It could not notice a change inside a list, set or dict, so storing one raises
    `SimulationError`. Use a tuple or a `Table` (a read-only mapping) instead.

    Example:
        @component
        class Savings:
            amount: float = 0.0
    """
    cls.__annotations__ = {**cls.__annotations__, "_home": Any}
    cls._home = attrs.field(default=None, init=False, repr=False, eq=False)  # type: ignore[attr-defined]
    # Any hook makes attrs write an `__init__` that goes around `__setattr__`, which is then replaced.
    kind = attrs.define(cls, on_setattr=lambda instance, field, value: value)
    kind.__setattr__ = _watching_setattr(kind)  # type: ignore[method-assign]
    return kind


def is_watched(kind: type) -> bool:
    """Return whether a class was declared with `@component`, so that the engine notices changes to its fields."""
    return hasattr(kind, "_home")


def links_of(kind: type) -> dict[str, Link]:
    """Find the fields of the component class `kind` that hold another entity's id, such as a plot's household.

    These are the fields declared with `owner()` or `reference()`. The result maps each field's name to the options with
    which it was declared.
    """
    fields = attrs.fields(kind) if is_watched(kind) else ()
    return {field.name: field.metadata["link"] for field in fields if "link" in field.metadata}


def check_kind(kind: type) -> None:
    """Raise `SimulationError` if the class `kind` inherits from a component class, or has two `owner` fields.

    Inheritance is refused because queries match exact classes, so a query for the parent class would miss the subclass.
    """
    for base in kind.__mro__[1:]:
        if is_watched(base):
            raise SimulationError(
                f"{kind.__name__} subclasses the component {base.__name__}, but queries match exact types and would "
                f"miss it. Keep {base.__name__}, and add a second component with the new fields."
            )
    if sum(link.owns for link in links_of(kind).values()) > 1:
        raise SimulationError(
            f"{kind.__name__} has two owners. Keep one `owner()` field, and declare the rest with `reference()`."
        )


def mutable_field(instance: Any, name: str, value: Any) -> SimulationError:
    """Return the error for a component's field that has been given a list, set or dict."""
    return SimulationError(
        f"{type(instance).__name__}.{name} cannot hold a {type(value).__name__}, because a change inside it would go "
        "unnoticed. Use a tuple."
    )


def _watching_setattr(kind: type) -> Callable[[Any, str, Any], None]:
    """Return the `__setattr__` method for the component class `kind`.

    The method checks each new value, and reports the change to the simulation's `World`, so that cached results which
    depend on the component are recomputed.
    """
    fields = {field.name: field for field in attrs.fields(kind) if field.name != "_home"}
    plain = {name for name, f in fields.items() if not (f.converter or f.validator or "listing" in f.metadata)}

    def set_field(instance: Any, name: str, value: Any) -> None:
        if name not in plain:
            field = fields.get(name)
            if field is None:
                if not hasattr(kind, name):
                    raise SimulationError(f'{kind.__name__} has no field "{name}". {suggest(name, fields)}')
                return object.__setattr__(instance, name, value)
            if "listing" in field.metadata:
                raise SimulationError(
                    f"{kind.__name__}.{name} is kept by the engine, so you cannot set it. To change which entities it "
                    "lists, create or remove them with sim.spawn or sim.despawn, or give them another owner, as in "
                    "`plot.household = other_household`."
                )
            if isinstance(field.converter, attrs.Converter):
                value = attrs.setters.convert(instance, field, value)
            elif field.converter is not None:  # which `convert` would call too, but only after an import each time
                value = field.converter(value)
            if field.validator is not None:
                field.validator(instance, field, value)
        if type(value) in MUTABLE:
            raise mutable_field(instance, name, value)
        home = instance._home
        if home is not None and (world := home[0]()) is not None:
            world.set_field(home[1], instance, name, value)
        else:
            object.__setattr__(instance, name, value)

    return set_field


def _member_of(kind: type[E]) -> Callable[[Any], E]:
    """Return a converter that turns a value into a member of an enum, or raises `SimulationError`."""

    def convert(value: Any) -> E:
        if type(value) is kind:
            return value
        try:
            return kind(value)
        except ValueError:
            names = (member.value for member in kind)
            raise SimulationError(f'"{value}" is not a {kind.__name__}. {suggest(value, names)}') from None

    return convert
