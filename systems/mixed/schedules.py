"""Checks that a scenario which mixes two models has all the systems that it needs, in the right order."""

import warnings
from itertools import pairwise

from ecs_village import ScenarioError, Simulation, System, VillageWarning
from ecs_village.model import Interface
from ecs_village.systems.idle_settings import is_changed


def scheduled(sim: Simulation, kind: Interface | type[System]) -> list[int]:
    """Return the positions in the schedule of the systems that provide an interface.

    `kind` may also be a class of system, as it is in mixes that were written for release 0.2.
    """
    systems = sim.systems
    found = _interface(kind).among(systems)
    base = kind if isinstance(kind, type) else ()
    return [place for place, name in enumerate(systems) if name in found or isinstance(systems[name], base)]


def require(sim: Simulation, *kinds: Interface | type[System]) -> None:
    """Raise `ScenarioError` unless the schedule has a system for each of `kinds`, in that order."""
    scenario, names = sim.scenario, [*sim.systems]
    if lacking := [_interface(kind).name for kind in kinds if not scheduled(sim, kind)]:
        raise ScenarioError(f"{scenario.name}: this mix needs {' and '.join(lacking)} among its systems.")
    for earlier, later in pairwise(scheduled(sim, kind) for kind in kinds):
        if earlier[-1] > later[0]:
            first, second = names[earlier[-1]], names[later[0]]
            raise ScenarioError(f"{scenario.name}: {first} must run before {second}. Add it with `before: {second}`.")


def warn_if_set(sim: Simulation, key: str, *, reader: Interface | type[System], advice: str) -> None:
    """Warn if the user changed the parameter `key`, although the system that uses it (`reader`) is not scheduled."""
    scenario = sim.scenario
    if not scheduled(sim, reader) and is_changed(scenario, key):
        message = f'{scenario.name}: without {_interface(reader).name}, "{key}" does nothing during the run. {advice}'
        warnings.warn(message, VillageWarning, stacklevel=1)


def _interface(kind: Interface | type[System]) -> Interface:
    """Return `kind` if it is an interface, or else the interface that has the name of that class of system."""
    if isinstance(kind, Interface):
        return kind
    declared = (one for one in kind.provides if one.name == kind.__name__)
    return next(declared, Interface(kind.__name__, implied_by_name=True))
