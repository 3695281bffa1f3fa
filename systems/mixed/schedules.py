"""Refusing a mix whose schedule lacks one of its systems or has them in the wrong order."""

import warnings
from itertools import pairwise

from ecs_village import ScenarioError, Simulation, System, VillageWarning
from ecs_village.model import Interface
from ecs_village.systems.idle_settings import is_changed


def scheduled(sim: Simulation, kind: Interface | type[System]) -> list[int]:
    """Return the places of the systems that provide an interface. A mix that was written for 0.2 gives a class."""
    systems = sim.systems
    found = _interface(kind).among(systems)
    base = kind if isinstance(kind, type) else ()
    return [place for place, name in enumerate(systems) if name in found or isinstance(systems[name], base)]


def require(sim: Simulation, *kinds: Interface | type[System]) -> None:
    """Refuse a schedule unless it has a system for each of these, in this order."""
    scenario, names = sim.scenario, [*sim.systems]
    if lacking := [_interface(kind).name for kind in kinds if not scheduled(sim, kind)]:
        raise ScenarioError(f"{scenario.name}: this mix needs {' and '.join(lacking)} among its systems.")
    for earlier, later in pairwise(scheduled(sim, kind) for kind in kinds):
        if earlier[-1] > later[0]:
            first, second = names[earlier[-1]], names[later[0]]
            raise ScenarioError(f"{scenario.name}: {first} must run before {second}. Add it with `before: {second}`.")


def warn_if_set(sim: Simulation, key: str, *, reader: Interface | type[System], advice: str) -> None:
    """Warn if a parameter of the host's was changed, though the mix has removed the system that acts on it."""
    scenario = sim.scenario
    if not scheduled(sim, reader) and is_changed(scenario, key):
        message = f'{scenario.name}: without {_interface(reader).name}, "{key}" does nothing during the run. {advice}'
        warnings.warn(message, VillageWarning, stacklevel=1)


def _interface(kind: Interface | type[System]) -> Interface:
    if isinstance(kind, Interface):
        return kind
    declared = (one for one in kind.provides if one.name == kind.__name__)
    return next(declared, Interface(kind.__name__, implied_by_name=True))
