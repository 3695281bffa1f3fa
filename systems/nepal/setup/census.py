"""Counts of the village on its first day, such as a field survey would make, for use as calibration targets."""

from ecs_village import System
from ecs_village.components import Animal, Career, Household, Stage
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.careers import SALARIED_IN_NEPAL
from ecs_village.systems.nepal.kinship import adults

_WORK = {
    "students": {Stage.SCHOOL, Stage.COLLEGE},
    "labourers": {Stage.LABOURING},
    "abroad": {Stage.ABROAD},
    "salaried": SALARIED_IN_NEPAL,
}


class OpeningCensus(System):
    """Adds counts of the starting village, such as `opening_adults`, to a run's summary statistics.

    List it last in the scenario's `model.setup`, so that the village is complete when it is counted.
    """

    def process(self, sim: NepalSimulation) -> None:
        grown = [sim.value(adults, household) for household, _ in sim.query(Household)]
        stages = [career.stage for _, (career,) in sim.query(Career)]
        groups = [sim.parameters.livestock.kinds[animal.kind].group for _, (animal,) in sim.query(Animal)]
        counts = {"people": len(stages), "adults": sum(grown), "adults_squared": sum(number**2 for number in grown)}
        counts |= {name: sum(stage in own for stage in stages) for name, own in _WORK.items()}
        counts |= {f"occupation_{stage}": stages.count(stage) for stage in sim.parameters.careers.added}
        counts |= {name: groups.count(name) for name in sim.parameters.livestock.groups}
        for name, count in counts.items():
            sim.measure(f"opening_{name}", count)
