"""Checking, before the first step, that the model has the components and calendars that its systems need."""

from collections.abc import Iterable, Iterator

from ecs_village.clock import Clock
from ecs_village.entities.world import World
from ecs_village.errors import ScenarioError
from ecs_village.model.schedule import Slot


def check_needs(name: str, slots: Iterable[Slot], world: World, clock: Clock) -> None:
    """Raise a `ScenarioError` if any system needs a component or a calendar that the model does not have.

    `slots` holds the systems. The message lists everything that is missing, under the scenario's `name`.
    """
    lacks = [f"{slot.name} {lack}" for slot in slots for lack in _unmet_needs(slot, world, clock)]
    if lacks:
        advice = "Add the set-up or the adapter that provides these, or remove the system."
        raise ScenarioError(
            "\n  ".join([f"{name}: its systems need components or calendars that the model lacks.", *lacks, advice])
        )


def _unmet_needs(slot: Slot, world: World, clock: Clock) -> Iterator[str]:
    """Yield a phrase for each calendar or component that the system in `slot` needs and the model lacks.

    The phrase follows the system's name in an error message, as in "needs an entity with Herd, and there is none."
    """
    if not clock.has(every := slot.system.every):
        yield f'runs every "{every}", which a model that steps by the {clock.unit} does not have.'
    for number, (holder, kinds) in enumerate(slot.system.needs.items()):
        holders = world.stores[holder].components
        if not holders and not (number and kinds):
            yield f"needs an entity with {holder.__name__}, and there is none."
        for kind in kinds:
            if without := len(holders.keys() - world.stores[kind].components.keys()):
                yield f"needs {kind.__name__} on each {holder.__name__}, and {without:,} of {len(holders):,} lack it."
