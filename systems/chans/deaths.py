"""Deaths, from the pseudo-code's procedure Grow. Ages need no updating, since they follow from the step of birth."""

from ecs_village import Simulation
from ecs_village.systems.chans.census import Floats, People
from ecs_village.systems.chans.demography import HasDemography
from ecs_village.systems.chans.hosting import remove_person
from ecs_village.systems.chans.loop import Process


class DeathSystem(Process):
    """People die, with a chance that depends on their age and sex.

    Each person's chance of dying is given by `demography.mortality`. A surviving spouse is widowed, and can marry
    again.

    As with the model's other chances, the parameter's `method` chooses a constant, a table by age and sex, or a
    logistic regression. The regression is `p = 1 / (1 + exp(-(b0 + b1 * x1 + b2 * x2 + ...)))`, where each x is a trait
    of the person or a feature of the place where they live. A chance p for a period of n steps becomes
    `1 - (1 - p)^(1 / n)` for one step. A table's ages go by the nearest birthday if `demography.nearest_birthday` is
    set, and otherwise by completed years.

    This is part of the procedure Grow in the pseudo-code of An et al. (2014).
    """

    turn, purpose = 5, "chans.death"

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        return sim.parameters.demography.mortality.per_step(people)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        remove_person(sim, villager, "death")
