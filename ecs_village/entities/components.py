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
"""The field in which a component holds its world, weakly, and its entity."""


class Announced:
    """The base of a component whose coming and going the world tells its listeners of."""

    __slots__ = ()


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
    return attrs.field(default=(), init=init, metadata={"listing": True})


def choice(kind: type[E], *, default: Any = attrs.NOTHING) -> Any:
    """A field that holds a member of an enum, and also accepts the member's value."""
    return attrs.field(default=default, converter=_member_of(kind))


@dataclass_transform(field_specifiers=(attrs.field, owner, reference, listing, choice))
def component(cls: type[C]) -> type[C]:
    """Make an attrs class whose changes reach every rule that has read it. Keep its containers immutable."""
    cls.__annotations__ = {**cls.__annotations__, "_home": Any}
    cls._home = attrs.field(default=None, init=False, repr=False, eq=False)  # type: ignore[attr-defined]
    # Any hook makes attrs write an `__init__` that goes around `__setattr__`, which is then replaced.
    kind = attrs.define(cls, on_setattr=lambda instance, field, value: value)
    kind.__setattr__ = _watching_setattr(kind)  # type: ignore[method-assign]
    return kind


def is_watched(kind: type) -> bool:
    return hasattr(kind, "_home")


def links_of(kind: type) -> dict[str, Link]:
    fields = attrs.fields(kind) if is_watched(kind) else ()
    return {field.name: field.metadata["link"] for field in fields if "link" in field.metadata}


def check_kind(kind: type) -> None:
    """Refuse a subclass of a component: esper matches exact types, so every system would pass it over."""
    for base in kind.__mro__[1:]:
        if is_watched(base):
            raise SimulationError(
                f"{kind.__name__} subclasses the component {base.__name__}, but queries match exact types and would "
                f"miss it. Keep {base.__name__}, and add a second component with the new fields."
            )
    if sum(link.owns for link in links_of(kind).values()) > 1:
        raise SimulationError(f"{kind.__name__} has two owners. Make one of them a reference.")


def mutable_field(instance: Any, name: str, value: Any) -> SimulationError:
    return SimulationError(
        f"{type(instance).__name__}.{name} cannot hold a {type(value).__name__}, because a change inside it would go "
        "unnoticed. Use a tuple."
    )


def _watching_setattr(kind: type) -> Callable[[Any, str, Any], None]:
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
                    f"{kind.__name__}.{name} is kept by the engine. To change it, spawn or despawn the entities, or "
                    "set their owner (the `household` field of a Member, Animal or Plot)."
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
    def convert(value: Any) -> E:
        if type(value) is kind:
            return value
        try:
            return kind(value)
        except ValueError:
            names = (member.value for member in kind)
            raise SimulationError(f'"{value}" is not a {kind.__name__}. {suggest(value, names)}') from None

    return convert
