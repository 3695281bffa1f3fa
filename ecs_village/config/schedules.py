"""A scenario's list of systems, and the edits that a scenario file makes to the list that it inherits."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from ecs_village.config.arguments import stored
from ecs_village.model.schedule import Slot
from ecs_village.model.systems import System


@attrs.frozen
class SystemSpec:
    """A scenario's entry for one system: its name, its class, its "module:Class" reference and its arguments."""

    name: str
    kind: type[System]
    reference: str
    arguments: Mapping[str, Any]

    def slot(self) -> Slot:
        """Create the system with a fresh copy of its arguments, and return it as an entry for a run's schedule."""
        return Slot(self.name, self.kind(**copy.deepcopy(dict(self.arguments))))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "use": self.reference, "with": stored(self.arguments)}

    def matches(self, other: "SystemSpec") -> bool:
        """Return whether this spec and `other` would create the same system, with the same name, class and arguments.

        An argument that cannot be stored as JSON matches only if it is the very same object.
        """
        if self.kind is not other.kind or (written := self.to_dict()) != other.to_dict():
            return False
        return "$lost" not in str(written) or all(one is other.arguments[key] for key, one in self.arguments.items())


@attrs.frozen
class Edit:
    """One change to a list of systems. It adds or replaces the system called `name`, or removes it if `spec` is None.

    A new system is inserted just before the system named in `before`, if the list has that system.

    Otherwise `after` gives its position. `after` names several systems, because another scenario file may remove some
    of them. With ("c", "b", "a"), the new system goes just after "c", or just after "b" if "c" is gone, and so on.
    """

    name: str
    spec: SystemSpec | None
    before: str | None = None
    after: tuple[str, ...] | None = None
    """The systems that preceded this one, nearest first, or None if a new system should run last."""


def edited(specs: Sequence[SystemSpec], edits: Iterable[Edit]) -> tuple[SystemSpec, ...]:
    """Return the list of systems `specs` with the edits applied, each of which adds, replaces or removes a system.

    A replacement takes the position of the system that it replaces.
    """
    made = list(specs)
    for edit in edits:
        names, new = [spec.name for spec in made], [] if edit.spec is None else [edit.spec]
        if edit.name in names:
            start, end = names.index(edit.name), names.index(edit.name) + 1
        elif edit.before in names:
            start = end = names.index(edit.before)
        elif edit.after is None:
            start = end = len(names)
        else:
            start = end = next((names.index(name) + 1 for name in edit.after if name in names), 0)
        made[start:end] = new
    return tuple(made)


def preceding(specs: Sequence[SystemSpec], index: int) -> tuple[str, ...]:
    """Return the names of the systems that come before an index in a list of systems, nearest first."""
    return tuple(spec.name for spec in reversed(specs[:index]))


def edits_between(old: Sequence[SystemSpec], new: Sequence[SystemSpec]) -> Iterator[Edit]:
    """Yield the additions, replacements and removals that turn the list of systems `old` into the list `new`.

    When a scenario file gives a full list of systems, the list is stored as such edits. The file can then be combined
    with another file without discarding the systems that the other file adds.
    """
    wanted = {spec.name for spec in new}
    yield from (Edit(spec.name, None) for spec in old if spec.name not in wanted)
    waiting = {spec.name: spec for spec in old if spec.name in wanted}
    for index, spec in enumerate(new):
        is_in_place, after = next(iter(waiting), None) == spec.name, preceding(new, index) if waiting else None
        inherited = waiting.pop(spec.name, None)
        if inherited is not None and not is_in_place:
            yield Edit(spec.name, None)
        if inherited is None or not is_in_place or not inherited.matches(spec):
            yield Edit(spec.name, spec, after=after)
