"""Refusing a mix whose schedule lacks one of its systems or has them in the wrong order."""

import warnings
from itertools import pairwise

from ecs_village import ScenarioError, Simulation, System, VillageWarning
from ecs_village.systems.idle_settings import is_changed


def scheduled(sim: Simulation, kind: type[System]) -> list[int]:
    """The places of a kind of system, its subclasses and whatever has replaced it."""
    systems = enumerate(sim.systems.items())
    return [place for place, (name, system) in systems if isinstance(system, kind) or name == kind.__name__]


def require(sim: Simulation, *kinds: type[System]) -> None:
    """Each of these, in this order."""
    scenario, names = sim.scenario, [*sim.systems]
    if lacking := [kind.__name__ for kind in kinds if not scheduled(sim, kind)]:
        raise ScenarioError(f"{scenario.name}: this mix needs {' and '.join(lacking)} among its systems.")
    for earlier, later in pairwise(scheduled(sim, kind) for kind in kinds):
        if earlier[-1] > later[0]:
            first, second = names[earlier[-1]], names[later[0]]
            raise ScenarioError(f"{scenario.name}: {first} must run before {second}. Add it with `before: {second}`.")


def warn_if_set(sim: Simulation, key: str, *, reader: type[System], advice: str) -> None:
    """A parameter of the host's was changed, though the mix has removed the system that acts on it."""
    scenario = sim.scenario
    if not scheduled(sim, reader) and is_changed(scenario, key):
        message = f'{scenario.name}: without {reader.__name__}, "{key}" does nothing during the run. {advice}'
        warnings.warn(message, VillageWarning, stacklevel=1)
