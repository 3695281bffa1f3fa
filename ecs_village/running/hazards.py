"""The system that logs each occurrence (strike) of a scenario's hazards, and carries out the hazard's action."""

from typing import TYPE_CHECKING

from ecs_village.config.strikes import Strike
from ecs_village.model.hazards import hazards_of
from ecs_village.model.systems import System, reactive_as_released

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation


class HazardSystem(System):
    """Adds a "hazard" row to the results' table `events` whenever a hazard, such as a drought, begins.

    A hazard can also have an `action`, which names a one-off effect that the model defines. This system carries out the
    action on the step when the hazard begins.
    """

    def __init__(self, strikes: list[Strike]) -> None:
        self.strikes = [(strike.step, strike.hazard) for strike in strikes]

    @reactive_as_released
    def process(self, sim: "Simulation") -> None:
        for step, name in self.strikes:
            sim.wake_on(step)
            if step == sim.clock.step:
                sim.log("hazard", detail=name)
                if (action := hazards_of(sim.parameters)[name].action) is not None:
                    sim.scenario.observer.actions[action](sim)
