"""Grow. Nobody's age needs adding to, since it follows from the step of their birth."""

from ecs_village import Simulation
from ecs_village.systems.chans.census import Floats, People
from ecs_village.systems.chans.hosting import remove_person
from ecs_village.systems.chans.loop import Process


class DeathSystem(Process):
    """People die, with a chance that depends on their age and sex (Grow)."""

    turn, purpose = 5, "chans.death"

    def chance(self, sim: Simulation, people: People) -> Floats | float:
        return sim.parameters.demography.mortality.per_step(people)  # type: ignore[no-any-return]

    def act(self, sim: Simulation, villager: int) -> None:
        remove_person(sim, villager, "death")
