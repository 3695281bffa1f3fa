"""Adding, replacing and removing systems from Python, between steps."""

from typing import Any

import attrs

from ecs_village.clock import Clock
from ecs_village.config.parameter_groups import with_groups_of
from ecs_village.config.scenario import Scenario, checked, with_values_and_estimates
from ecs_village.files.documents import Place
from ecs_village.model.schedule import Schedule, Slot
from ecs_village.model.systems import System
from ecs_village.money.orders import OrderBook


class Editor:
    """Adds, replaces and removes the systems of a running simulation, and keeps a list of those edits.

    A new system may bring parameters of its own, so `add` and `replace` return a scenario that includes them.
    """

    def __init__(self, schedule: Schedule, orders: OrderBook, clock: Clock) -> None:
        self.edits: list[dict[str, Any]] = []
        """The edits made so far, which are written to the results' manifest."""
        self._schedule, self._orders, self._clock = schedule, orders, clock

    def add(self, scenario: Scenario, slot: Slot, before: str | None, after: str | None) -> Scenario:
        scenario = self._with_groups_of(scenario, slot.system)
        self._schedule.add(slot, before, after)
        self._after_edit("add", slot.name, slot.system, before=before, after=after)
        return scenario

    def replace(self, scenario: Scenario, slot: Slot) -> Scenario:
        scenario = self._with_groups_of(scenario, slot.system, instead_of=self._schedule[slot.name])
        self.dismiss(self._schedule.replace(slot.name, slot.system))
        self._after_edit("replace", slot.name, slot.system)
        return scenario

    def remove(self, name: str) -> None:
        self.dismiss(self._schedule.remove(name))
        self._after_edit("remove", name, None)

    def dismiss(self, slot: Slot) -> None:
        """Clean up after the system in `slot`, which will not run again.

        Its recurring payments are cancelled, and the results of its `@rule` functions are no longer kept up to date.
        """
        self._orders.dismiss(slot)
        slot.close()

    def _with_groups_of(self, scenario: Scenario, system: System, instead_of: Slot | None = None) -> Scenario:
        """Return the scenario with any parameters that a newly added `system` declares.

        `instead_of` holds the system that is being replaced, if any. That system's parameters stay in the scenario,
        since the scenario may be due to change them later in the run.
        """
        staying = [type(slot.system) for slot in self._schedule if slot is not instead_of]
        settings = [layer.settings for layer in scenario.layers]
        parameters = with_groups_of(scenario.parameters, [*staying, type(system)], settings, keep=True)
        if parameters is scenario.parameters:
            return scenario
        made = attrs.evolve(scenario, parameters=parameters)
        return checked(with_values_and_estimates(made) if made.estimates else made, Place(type(system).__name__))

    def _after_edit(self, action: str, name: str, system: System | None, **where: str | None) -> None:
        """Record that a system was added, replaced or removed during the run, so that the results can report the edit.

        The engine normally skips a `reactive` system while it has nothing to do. After an edit, every system runs at
        its next opportunity, so that it can react to the edit.
        """
        for slot in self._schedule:  # a system that is being skipped may need to react to the edit
            slot.wake_on = 0
        use = system and f"{type(system).__module__}:{type(system).__qualname__}"
        edit = {"after_step": self._clock.step, action: name, "use": use, **where}
        self.edits.append({key: value for key, value in edit.items() if value is not None})
