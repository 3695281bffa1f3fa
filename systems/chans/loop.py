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
    """The base class of each system that makes one kind of demographic event happen, such as a death or a marriage.

    In each step, the system finds the people who qualify, picks some at random by their `chance`, and makes the event
    happen to those. To use a probability function of your own, subclass a system such as `DeathSystem` and override
    `chance`.

    The chances are for one step, so the system must run on every step. A subclass that sets `every` to run less often
    raises `SimulationError`.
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
        """Return the function that makes the event happen to one person, given their id. The default is `act`.

        This method is called at most once a step. Override it to prepare something once for all of the step's events,
        as `MarriageSystem` does with its list of single men.
        """
        return partial(self.act, sim)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        """Make the event happen to one chosen person, whose entity id is `villager`.

        The system chooses all of its people for the step before it acts on any of them. An override should therefore
        check that the event is still possible: a mother may have been widowed since she was chosen, for example. A
        subclass must define either this method or `action`. Otherwise `NotImplementedError` is raised.
        """
        raise NotImplementedError

    def finish(self, sim: Simulation[HasDemography]) -> None:
        """Do any work that remains once the event has happened to everyone chosen in this step.

        By default, do nothing.
        """


def loop(sim: Simulation[HasDemography], processes: list[Process]) -> None:
    """Run one step of these demographic systems, such as those for deaths and marriages.

    First, every system chooses the people to whom its event will happen. The events then take place one household at a
    time. An event is skipped if its person has died or left in the meantime.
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
