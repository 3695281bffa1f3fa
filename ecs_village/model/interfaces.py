"""Interfaces, which let one system find another by the job that it does, and not by its name."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.errors import SimulationError


@attrs.frozen
class Interface:
    """A named job that a system can do for other systems, with the methods that they may call on it.

    A system declares that it does the job by listing the interface in its `provides`. Other systems then find that
    system with `sim.provider(interface)`. Two interfaces with the same `name` count as the same, so an interface still
    matches after a user has copied the file that defines it.
    """

    name: str
    """The name used in messages. A bundled interface has the name of the bundled system that provides it."""
    methods: tuple[str, ...] = ()
    """The methods that other systems may call on a system that declares it."""
    implied_by_name: bool = attrs.field(default=False, kw_only=True)
    """True if a user's system that sets no `provides` counts as a provider when it has this `name`, as in 0.2."""
    implied_by_method: str | None = attrs.field(default=None, kw_only=True)
    """A method's name. A user's system that has it and sets no `provides` counts as a provider, as in release 0.2."""

    def among(self, systems: Mapping[str, Any]) -> dict[str, Any]:
        """Return the systems that do this interface's job for other systems, by name and in their original order.

        `systems` maps names to systems, as `sim.systems` does.
        """
        return {name: one for name, one in systems.items() if self.is_declared_by(one) or self._is_implied(name, one)}

    def is_among(self, systems: Mapping[str, Any]) -> bool:
        """Return whether any system in a mapping such as `sim.systems` provides this interface."""
        return any(map(self.is_declared_by, systems.values())) or bool(self.among(systems))

    def is_declared_by(self, system: Any) -> bool:
        """Return whether a system says that it does the job that this interface stands for.

        It says so by listing the interface in the attribute `provides` of its class, or of a base class.
        """
        return self.name in system.declared_interfaces

    def is_provided_by_class(self, name: str, kind: type) -> bool:
        """Return whether a system of the class `kind`, given the name `name`, would do this interface's job.

        An interface is a named job that one system does for others. Raises `SimulationError` if the class declares an
        interface but lacks one of that interface's methods.
        """
        return self.name in interfaces_of(kind) or self._is_implied(name, kind)

    def _is_implied(self, name: str, system: Any) -> bool:
        """Guess whether a user's system does the job that this interface stands for, when the system does not say.

        An interface is a named job that one system does for others, and a system normally lists its jobs in its class
        attribute `provides`. Systems written for release 0.2 have no such list, so two clues are used instead.

        The first clue is that the system has the method named in `self.implied_by_method`. The second is that the
        system or its class has the same name as the interface, and it counts only if `self.implied_by_name` is True.
        """
        kind = system if isinstance(system, type) else type(system)
        if kind.__module__.startswith("ecs_village.") or "provides" in kind.__dict__:  # nothing is implied for these
            return False
        if self.implied_by_method is not None and hasattr(system, self.implied_by_method):
            return True
        return self.implied_by_name and self.name in (name, kind.__name__)


def interfaces_of(kind: type) -> frozenset[str]:
    """Return the names of the jobs (interfaces) that systems of the class `kind` do for other systems.

    A class lists these jobs in its attribute `provides`, and the lists of its base classes count too. Raises
    `SimulationError` if the class lacks a method that one of the jobs requires.
    """
    found: set[Interface] = set()
    for base in kind.__mro__:
        listed = vars(base).get("provides", ())
        if isinstance(listed, Interface):
            listed = (listed,)
        if isinstance(listed, tuple | list | set | frozenset):  # code for 0.2 may use `provides` for something else
            found.update(one for one in listed if isinstance(one, Interface))
    for interface in found:
        if lacking := [name for name in interface.methods if not hasattr(kind, name)]:
            raise SimulationError(
                f"{kind.__name__} provides the interface {interface.name}, so it needs the methods "
                f"{', '.join(lacking)}. Write them, or subclass a system that has them."
            )
    return frozenset(one.name for one in found)
