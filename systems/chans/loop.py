"""Model-loop: the order in which things happen to people."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from ecs_village import Parameters, Simulation, SimulationError, System
from ecs_village.components import Age, Background, Household, Kin, Marriage, Member, Sex
from ecs_village.model import Interface
from ecs_village.systems.chans.census import Floats, Marks, People
from ecs_village.systems.chans.demography import Demography, HasDemography, Order

_PERSONS_TURNS = 5
"""From this `turn` on, the pseudo-code takes one person through every process before the next."""

PROCESS = Interface("Process", ("chosen", "action", "finish"))


class Process(System):
    """One of the pseudo-code's actions. To give it a function of your own, subclass it and replace `chance`."""

    provides = (PROCESS,)
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {Member: (Age, Sex, Kin, Marriage, Background), Household: ()}
    parameter_groups: ClassVar[Mapping[str, type[Parameters]]] = {"demography": Demography}
    turn: ClassVar[int]
    """Its place within a household's turn."""
    purpose: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.every != "step":
            raise SimulationError(f"{cls.__name__} cannot set `every`: its chances are for one step, and each counts.")

    def process(self, sim: Simulation[HasDemography]) -> None:
        if sim.parameters.demography.order is Order.BY_PROCESS:
            loop(sim, [self])
        elif (processes := list(PROCESS.among(sim.systems).values()))[0] is self:
            loop(sim, processes)

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        """Those to whom it could happen."""
        return People(sim)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        """Each one's probability in this step."""
        raise NotImplementedError

    def happens(self, sim: Simulation[HasDemography], people: People) -> Marks:
        """To whom it happens in this step, by a draw against each one's `chance`."""
        chances = np.asarray(self.chance(sim, people))
        if chances.shape not in ((), (len(people),)) or np.isnan(chances.astype(float)).any():
            raise SimulationError(
                f"{type(self).__name__}.chance must give one number, or one for each person, and none may be NaN. "
                "In a regression, look for the log of a negative value."
            )
        return sim.draws(self.purpose, people.key) < chances

    def chosen(self, sim: Simulation[HasDemography]) -> People:
        """Those who qualify, and to whom it happens."""
        people = self.qualified(sim)
        return people.where(self.happens(sim, people)) if len(people) else people

    def action(self, sim: Simulation[HasDemography]) -> Callable[[int], None]:
        """What is called for each of those chosen. It is asked for once a step."""
        return partial(self.act, sim)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        """What has happened earlier in the step may have made it impossible, so look again."""
        raise NotImplementedError

    def finish(self, sim: Simulation[HasDemography]) -> None:
        """Called once a step, after everyone has had their turn."""


def loop(sim: Simulation[HasDemography], processes: list[Process]) -> None:
    """Household by household. Who is chosen, and with what chance, is settled before anything happens."""
    turns = []
    for number, process in enumerate(processes):
        if len(chosen := process.chosen(sim)):
            act, is_personal = process.action(sim), process.turn >= _PERSONS_TURNS
            for villager, household in zip(chosen.entity.tolist(), chosen["household"].tolist(), strict=True):
                turns.append(((household, is_personal and villager, process.turn, villager, number), act))
    for (_, _, _, villager, _), act in sorted(turns, key=lambda turn: turn[0]):
        if sim.exists(villager):
            act(villager)
    for process in processes:
        process.finish(sim)
