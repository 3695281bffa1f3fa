"""The order in which things happen to people within a step, from the pseudo-code's procedure Model-loop."""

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
"""The `turn` from which the pseudo-code takes each person through all later processes before starting on the next."""

PROCESS = Interface("Process", ("chosen", "action", "finish"))


class Process(System):
    """The base of each system that makes one kind of demographic event happen, such as a death or a marriage.

    In each step it finds who qualifies, draws against each one's chance, and acts on those chosen. To use a probability
    function of your own, subclass one of the bundled systems and override `chance`. A subclass that sets `every` raises
    `SimulationError`, since the chances are for one step.
    """

    provides = (PROCESS,)
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {Member: (Age, Sex, Kin, Marriage, Background), Household: ()}
    parameter_groups: ClassVar[Mapping[str, type[Parameters]]] = {"demography": Demography}
    turn: ClassVar[int]
    """The position of this process among those that a household goes through in a step. Lower numbers come first."""
    purpose: ClassVar[str]
    """The name of the random draws that decide to whom the event happens."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.every != "step":
            raise SimulationError(
                f"{cls.__name__} cannot set `every`: its chances are for one step, so it must run on every step."
            )

    def process(self, sim: Simulation[HasDemography]) -> None:
        if sim.parameters.demography.order is Order.BY_PROCESS:
            loop(sim, [self])
        elif (processes := list(PROCESS.among(sim.systems).values()))[0] is self:
            loop(sim, processes)

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        """Return the people to whom the event could happen in this step. By default, that is everyone."""
        return People(sim)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        """Return the probability of the event in this step, either for each of `people` or as one number for all.

        A subclass must define this method, or it raises `NotImplementedError`.

        Example:
            class DeadlyOldAge(DeathSystem):
                def chance(self, sim, people):
                    return np.where(people["age"] >= 80, 0.05, super().chance(sim, people))
        """
        raise NotImplementedError

    def happens(self, sim: Simulation[HasDemography], people: People) -> Marks:
        """Return whether the event happens to each of `people` in this step, by a random draw against their `chance`.

        It raises `SimulationError` if `chance` returns NaN or the wrong number of values.
        """
        chances = np.asarray(self.chance(sim, people))
        if chances.shape not in ((), (len(people),)) or np.isnan(chances.astype(float)).any():
            raise SimulationError(
                f"{type(self).__name__}.chance must give one number, or one for each person, and none may be NaN. "
                "In a regression, look for the log of a negative value."
            )
        return sim.draws(self.purpose, people.key) < chances

    def chosen(self, sim: Simulation[HasDemography]) -> People:
        """Return the people to whom the event happens in this step: those who qualify and whom `happens` selects."""
        people = self.qualified(sim)
        return people.where(self.happens(sim, people)) if len(people) else people

    def action(self, sim: Simulation[HasDemography]) -> Callable[[int], None]:
        """Return the function that is called with the entity of each chosen person. By default, that function is `act`.

        This method is called at most once a step, so it can prepare anything that all those calls share.
        """
        return partial(self.act, sim)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        """Make the event happen to one chosen person, whose entity is `villager`.

        People are chosen before anyone acts, so check that an earlier event in the step has not made this one
        impossible. A subclass must define this method or `action`, or it raises `NotImplementedError`.
        """
        raise NotImplementedError

    def finish(self, sim: Simulation[HasDemography]) -> None:
        """Do any work that remains once the event has happened to everyone chosen in this step.

        By default, do nothing.
        """


def loop(sim: Simulation[HasDemography], processes: list[Process]) -> None:
    """Run these processes for one step, taking the chosen people household by household.

    Who is chosen, and with what chance, is settled for all the processes before any of them acts.
    """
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
