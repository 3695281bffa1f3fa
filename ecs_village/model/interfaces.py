"""Interfaces, by which one system finds another whatever it is called."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.errors import SimulationError


@attrs.frozen
class Interface:
    """A job that a system says that it does, by listing it in `provides`.

    Interfaces are told apart by `name`, so one that is defined in a copied file is the same as the original.
    """

    name: str
    """What messages call it. For a bundled interface, this is the bundled system that provides it."""
    methods: tuple[str, ...] = ()
    """The methods that other systems may call on a system that declares it."""
    implied_by_name: bool = attrs.field(default=False, kw_only=True)
    """True if a user's system with no `provides` of its own provides it by having this `name`, as in release 0.2."""
    implied_by_method: str | None = attrs.field(default=None, kw_only=True)
    """A method by which a user's system with no `provides` of its own provides it, as in release 0.2."""

    def among(self, systems: Mapping[str, Any]) -> dict[str, Any]:
        """Return the systems that provide it, by name and in order, from a mapping such as `sim.systems`."""
        return {name: one for name, one in systems.items() if self.is_declared_by(one) or self._is_implied(name, one)}

    def is_among(self, systems: Mapping[str, Any]) -> bool:
        """Return whether any of the systems provides it."""
        return any(map(self.is_declared_by, systems.values())) or bool(self.among(systems))

    def is_declared_by(self, system: Any) -> bool:
        """Return whether a system's class, or a class that it subclasses, lists it in `provides`."""
        return self.name in system.declared_interfaces

    def is_provided_by_class(self, name: str, kind: type) -> bool:
        """Return whether a class would provide it, if it were scheduled under a name."""
        return self.name in interfaces_of(kind) or self._is_implied(name, kind)

    def _is_implied(self, name: str, system: Any) -> bool:
        kind = system if isinstance(system, type) else type(system)
        if kind.__module__.startswith("ecs_village.") or "provides" in kind.__dict__:  # these declare all they provide
            return False
        if self.implied_by_method is not None and hasattr(system, self.implied_by_method):
            return True
        return self.implied_by_name and self.name in (name, kind.__name__)


def interfaces_of(kind: type) -> frozenset[str]:
    """Return the names of the interfaces that a class and its bases declare. Refuse one whose methods it lacks."""
    found: set[Interface] = set()
    for base in kind.__mro__:
        listed = vars(base).get("provides", ())
        if isinstance(listed, Interface):
            listed = (listed,)
        if isinstance(listed, tuple | list | set | frozenset):  # a program for 0.2 may have its own use for the name
            found.update(one for one in listed if isinstance(one, Interface))
    for interface in found:
        if lacking := [name for name in interface.methods if not hasattr(kind, name)]:
            raise SimulationError(
                f"{kind.__name__} provides the interface {interface.name}, so it needs the methods "
                f"{', '.join(lacking)}. Write them, or subclass a system that has them."
            )
    return frozenset(one.name for one in found)
