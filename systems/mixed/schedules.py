"""Checks that a scenario which mixes two models has all the systems that it needs, in the right order."""

import warnings
from itertools import pairwise

from ecs_village import ScenarioError, Simulation, System, VillageWarning
from ecs_village.model import Interface
from ecs_village.systems.idle_settings import is_changed


def scheduled(sim: Simulation, kind: Interface | type[System]) -> list[int]:
    """Return where one kind of system comes in the order in which the model runs its systems.

    The result is a list of positions from 0, which is empty if the model has no such system. `kind` is an `Interface`,
    which names a job, such as handling deaths. A system lists the jobs that it does in its class attribute `provides`.
    `kind` may also be a system's class, as in code that was written for release 0.2.
    """
    systems = sim.systems
    found = _interface(kind).among(systems)
    base = kind if isinstance(kind, type) else ()
    return [place for place, name in enumerate(systems) if name in found or isinstance(systems[name], base)]


def require(sim: Simulation, *kinds: Interface | type[System]) -> None:
    """Raise `ScenarioError` unless the model has a system for each of `kinds`, and runs them in that order.

    Each of `kinds` is a system's class, or an `Interface`, which names a job, such as handling deaths. A system lists
    the jobs that it does in its class attribute `provides`.
    """
    scenario, names = sim.scenario, [*sim.systems]
    if lacking := [_interface(kind).name for kind in kinds if not scheduled(sim, kind)]:
        raise ScenarioError(
            f"{scenario.name}: this mix of models needs {' and '.join(lacking)} among its systems. "
            "Add what is missing under `systems`."
        )
    for earlier, later in pairwise(scheduled(sim, kind) for kind in kinds):
        if earlier[-1] > later[0]:
            first, second = names[earlier[-1]], names[later[0]]
            raise ScenarioError(
                f"{scenario.name}: {first} must run before {second}. Add {first} with `before: {second}`."
            )


def warn_if_set(sim: Simulation, key: str, *, reader: Interface | type[System], advice: str) -> None:
    """Warn if the user changed the parameter `key`, but the model lacks the system that uses it.

    `reader` identifies that system. `advice` ends the warning, and should say what to set instead.
    """
    scenario = sim.scenario
    if not scheduled(sim, reader) and is_changed(scenario, key):
        message = f'{scenario.name}: without {_interface(reader).name}, "{key}" does nothing during the run. {advice}'
        warnings.warn(message, VillageWarning, stacklevel=1)


def _interface(kind: Interface | type[System]) -> Interface:
    """Return `kind` as an `Interface`, a named job that a system can do.

    An `Interface` is returned unchanged. For a system's class, the result is the interface with the same name as the
    class.
    """
    if isinstance(kind, Interface):
        return kind
    declared = (one for one in kind.provides if one.name == kind.__name__)
    return next(declared, Interface(kind.__name__, implied_by_name=True))
