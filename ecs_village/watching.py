"""Declaring components: attrs classes whose changes, and whose links to other entities, the engine follows."""

from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any, NamedTuple, TypeVar, dataclass_transform

import attrs

from ecs_village.errors import SimulationError, suggest

C = TypeVar("C")
E = TypeVar("E", bound=Enum)


class Link(NamedTuple):
    """How a field that holds an entity behaves."""

    owns: bool = False
    pays: bool = False
    listed_in: tuple[type, str] | None = None


def owner(*, listed_in: tuple[type, str] | None = None) -> Any:
    """The entity that this one belongs to, and ends with. `listed_in` names the owner's list of such entities."""
    return attrs.field(metadata={"link": Link(owns=True, listed_in=listed_in)})


def reference(*, default: None = None, pays: bool = False) -> Any:
    """Another entity, or None once that one has ended. With `pays`, its account takes this entity's flows."""
    return attrs.field(default=default, metadata={"link": Link(pays=pays)})


def listing(*, init: bool = False) -> Any:
    """The entities that name this one as their owner, in id order. The engine keeps it; it cannot be set."""
    return attrs.field(default=(), init=init, on_setattr=_refuse_listing)


def choice(kind: type[E], *, default: Any = attrs.NOTHING) -> Any:
    """A field that holds a member of an enum, and also accepts the member's value."""
    return attrs.field(default=default, converter=_member_of(kind))


@dataclass_transform(field_specifiers=(attrs.field, owner, reference, listing, choice))
def component(cls: type[C]) -> type[C]:
    """Make an attrs class whose changes reach every rule that has read it. Keep its containers immutable."""
    home = attrs.field(default=None, init=False, repr=False, eq=False, on_setattr=attrs.setters.NO_OP)
    cls.__annotations__ = {**cls.__annotations__, "_home": Any}
    cls._home = home  # type: ignore[attr-defined]
    return attrs.define(cls, on_setattr=[attrs.setters.convert, attrs.setters.validate, _report])


@cache
def is_watched(kind: type) -> bool:
    return hasattr(kind, "_home")


@cache
def links_of(kind: type) -> tuple[tuple[str, Link], ...]:
    fields = attrs.fields(kind) if is_watched(kind) else ()
    return tuple((field.name, field.metadata["link"]) for field in fields if "link" in field.metadata)


@cache
def check_kind(kind: type) -> None:
    """Refuse a subclass of a component: esper matches exact types, so every system would pass it over."""
    for base in kind.__mro__[1:]:
        if is_watched(base):
            raise SimulationError(
                f"{kind.__name__} subclasses the component {base.__name__}, but queries match exact types and would "
                f"miss it. Keep {base.__name__}, and add a second component with the new fields."
            )


def _report(instance: Any, field: "attrs.Attribute[Any]", value: Any) -> Any:
    if isinstance(value, list | set) or type(value) is dict:
        raise SimulationError(
            f"{type(instance).__name__}.{field.name} cannot hold a {type(value).__name__}, because a change inside "
            "it would go unnoticed. Use a tuple."
        )
    home = instance._home
    if home is not None and (world := home[0]()) is not None:
        world.set_field(home[1], instance, field, value)
    return value


def _refuse_listing(instance: Any, field: "attrs.Attribute[Any]", value: Any) -> Any:
    raise SimulationError(
        f"{type(instance).__name__}.{field.name} is kept by the engine. To change it, spawn or despawn the entities, "
        "or set their owner (the `household` field of a Member, Animal or Plot)."
    )


def _member_of(kind: type[E]) -> Callable[[Any], E]:
    def convert(value: Any) -> E:
        if type(value) is kind:
            return value
        try:
            return kind(value)
        except ValueError:
            names = (member.value for member in kind)
            raise SimulationError(f'"{value}" is not a {kind.__name__}. {suggest(value, names)}') from None

    return convert
