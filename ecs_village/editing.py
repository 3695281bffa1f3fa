"""Adding, replacing and removing systems from Python, between steps."""

from typing import TYPE_CHECKING, Any

import attrs

from ecs_village.additions import with_groups_of
from ecs_village.documents import Place
from ecs_village.scenario import Scenario
from ecs_village.schedule import Slot, System

if TYPE_CHECKING:
    from ecs_village.simulation import Simulation


class Editor:
    def __init__(self, sim: "Simulation") -> None:
        self.edits: list[dict[str, Any]] = []
        """For the manifest."""
        self._sim = sim

    def add(self, slot: Slot, before: str | None, after: str | None) -> None:
        scenario = self._with_groups_of(slot.system)
        self._sim._schedule.add(slot, before, after)
        self._adopt(scenario)
        self._note("add", slot.name, slot.system, before=before, after=after)

    def replace(self, slot: Slot) -> None:
        schedule = self._sim._schedule
        scenario = self._with_groups_of(slot.system, instead_of=schedule[slot.name])
        self._dismiss(schedule.replace(slot.name, slot.system))
        self._adopt(scenario)
        self._note("replace", slot.name, slot.system)

    def remove(self, name: str) -> None:
        self._dismiss(self._sim._schedule.remove(name))
        self._note("remove", name, None)

    def _with_groups_of(self, system: System, instead_of: Slot | None = None) -> Scenario:
        """With the parameters that a new system brings. Those of one that has gone stay, for any dated change."""
        scenario = self._sim.scenario
        staying = [type(slot.system) for slot in self._sim._schedule if slot is not instead_of]
        parameters = with_groups_of(scenario.parameters, [*staying, type(system)], scenario._settings, keep=True)
        if parameters is scenario.parameters:
            return scenario
        return attrs.evolve(scenario, parameters=parameters)._checked(Place(type(system).__name__))

    def _adopt(self, scenario: Scenario) -> None:
        sim = self._sim
        if scenario is not sim.scenario:
            sim.scenario, sim._changes = scenario, scenario.parameters_by_step(sim.clock)
            since = max((step for step in sim._changes if step <= sim.clock.step), default=None)
            with sim._world.active():
                sim._change_parameters(scenario.parameters if since is None else sim._changes[since])

    def _dismiss(self, slot: Slot) -> None:
        self._sim.ledger.dismiss(slot)
        slot.close()

    def _note(self, action: str, name: str, system: System | None, **where: str | None) -> None:
        use = system and f"{type(system).__module__}:{type(system).__qualname__}"
        edit = {"after_step": self._sim.clock.step, action: name, "use": use, **where}
        self.edits.append({key: value for key, value in edit.items() if value is not None})
