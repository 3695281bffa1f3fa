"""An example of a stressor that acts on one date: a disease that kills livestock."""

import datetime as dt
from collections.abc import Iterator

import attrs

import ecs_village as ev
from ecs_village.components import Animal, Herd
from ecs_village.systems.nepal import NepalParameters, actions


@attrs.frozen
class Outbreak(ev.Parameters):
    """The date of the disease, the animals that catch it, and how deadly it is."""

    date: dt.date = ev.parameter(dt.date(2016, 7, 1), about="The day on which the disease strikes", source="assumed")
    kinds: tuple[str, ...] = ev.parameter(
        ("goats",), about="The kinds of animal that catch the disease", source="assumed"
    )
    mortality: float = ev.parameter(
        0.8, about="The chance that each animal of those kinds dies", unit="share", source="assumed", low=0, high=1
    )

    def notes(self, clock: ev.Clock) -> Iterator[str]:
        if not 1 <= clock.first_step_from(self.date) <= clock.steps:
            yield f"The disease of {self.date} falls outside the run, so it never strikes. Change `disease.date`."


class WithOutbreak(NepalParameters):
    """A type for type checkers only: the Nepal parameters, plus the `disease` parameters."""

    disease: Outbreak


class LivestockDisease(ev.System):
    """Kills a share of some kinds of animal on one day."""

    needs = {Herd: ()}
    parameter_groups = {"disease": Outbreak}

    def process(self, sim: ev.Simulation[WithOutbreak]) -> None:
        outbreak = sim.parameters.disease
        for kind in set(outbreak.kinds).difference(known := sim.parameters.livestock.kinds):
            raise ev.ScenarioError(f'"disease.kinds" cannot include "{kind}". {ev.suggest(kind, known)}')
        if sim.clock.step == sim.clock.first_step_from(outbreak.date):
            sim.log("livestock_disease")
            for entity, (animal,) in sim.query(Animal):
                if animal.kind in outbreak.kinds and sim.rng("disease", entity).random() < outbreak.mortality:
                    actions.kill_animal(sim, entity)
