"""The six effects of an earthquake like that of 2015 (Sc1)."""

import warnings
from collections.abc import Iterable, Iterator

from ecs_village import DAYS_PER_YEAR, Clock, Simulation, System, View, VillageWarning, happening, reactive
from ecs_village.components import Age, Animal, Career, Conditions, FinanceController, Household, Member, Shock, Stage
from ecs_village.components.village import Rebuilding
from ecs_village.systems.nepal.careers import SALARIED_IN_NEPAL
from ecs_village.systems.nepal.departures import dissolve
from ecs_village.systems.nepal.herds import kill_animal
from ecs_village.systems.nepal.kinship import adults
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.crops import Use
from ecs_village.systems.nepal.parameters.earthquake import Earthquake


class EarthquakeSystem(System):
    """Strikes at the end of each of its days, and later issues the reconstruction loans (Sc1).

    It kills some animals, spoils standing crops, and lowers cash-crop yields for good. Labouring stops for a time, and
    then booms. Some households leave. Those that stay take a loan to rebuild, which depends on their size.
    """

    every = "day"
    needs = {Conditions: (), Household: (FinanceController,), Member: (Age, Career)}

    @reactive
    def process(self, sim: Simulation) -> None:
        quake: Earthquake = sim.parameters.earthquake
        for step in map(sim.clock.first_step_from, quake.dates if quake.enabled else ()):
            sim.wake_on(step)
            if step == sim.clock.step:
                strike_earthquake(sim)
        for village in sim.due(next_loans):
            rebuilding = sim.get(village, Rebuilding)
            for _ in filter(sim.reached, rebuilding.steps):
                issue_loans(sim, quake)
            rebuilding.steps = tuple(step for step in rebuilding.steps if not sim.reached(step))


@happening(Rebuilding)
def next_loans(view: View, village: int, rebuilding: Rebuilding) -> int | None:
    return min(rebuilding.steps, default=None)


def strike_earthquake(sim: Simulation) -> None:
    """Today, with the `earthquake` parameters, even if not `enabled`. EarthquakeSystem issues the loans."""
    quake, clock, conditions = sim.parameters.earthquake, sim.clock, sim.single(Conditions)
    sim.log("earthquake")
    kill_animals(sim, quake)
    drive_out_households(sim, quake)
    conditions.shocks += (*crop_shocks(sim.parameters, clock), *labour_shocks(quake, clock.step))
    earlier = sim.find(village := sim.entity_of(conditions), Rebuilding) or Rebuilding()
    sim.add(village, Rebuilding((*earlier.steps, clock.step + quake.loan_delay_days)))
    if not can_strike((name, type(system)) for name, system in sim.systems.items()):
        warnings.warn("Without EarthquakeSystem, no reconstruction loans follow an earthquake.", VillageWarning, 2)


def can_strike(systems: Iterable[tuple[str, type]]) -> bool:
    """A replacement keeps the name."""
    return any(name == "EarthquakeSystem" or issubclass(kind, EarthquakeSystem) for name, kind in systems)


def kill_animals(sim: Simulation, quake: Earthquake) -> None:
    for entity, (animal,) in sim.query(Animal):
        if animal.kind not in quake.spared_animals and sim.rng("nepal.quake", entity).random() < quake.animal_deaths:
            kill_animal(sim, entity)


def drive_out_households(sim: Simulation, quake: Earthquake) -> None:
    for household, (home,) in sim.query(Household):
        stages = {sim.get(villager, Career).stage for villager in home.members}
        chance = 0.0
        if len(home.members) == 1:
            chance = quake.lone_emigration
        elif len(home.members) == sim.value(adults, household) == 2 and stages & {*SALARIED_IN_NEPAL, Stage.ABROAD}:
            chance = quake.couple_emigration
        if sim.rng("nepal.quake", household).random() < chance:
            dissolve(sim, household, "earthquake")


def crop_shocks(parameters: NepalParameters, clock: Clock) -> Iterator[Shock]:
    quake, tunnels = parameters.earthquake, parameters.polytunnels
    seasons = {name: (crop.planting_day, crop.harvest_day) for name, crop in parameters.crops.kinds.items()}
    if not quake.spares_tomatoes:
        seasons["tomatoes"] = (tunnels.planting_day, tunnels.last_harvest_day)
    for name, (planting_day, harvest_day) in seasons.items():
        harvest = clock.next_day_of_year(harvest_day, after=clock.step)
        season = (harvest_day - planting_day) % DAYS_PER_YEAR
        while harvest - season <= clock.step + quake.crop_loss_days:
            yield Shock(name, 1 - quake.crop_loss, max(harvest - season, clock.step + 1), harvest)
            harvest += DAYS_PER_YEAR
    for name, crop in parameters.crops.kinds.items():
        if crop.use is Use.CASH:
            yield Shock(name, 1 - quake.cash_crop_loss, clock.step + 1)


def labour_shocks(quake: Earthquake, step: int) -> Iterator[Shock]:
    last_idle = step + quake.no_labour_days
    yield Shock("labour", 0.0, step + 1, last_idle)
    yield Shock("labour", quake.boom_factor, last_idle + 1, last_idle + quake.boom_days)


def issue_loans(sim: Simulation, quake: Earthquake) -> None:
    """The loan pays the builder, so no cash changes hands."""
    for household, (home, controller) in sim.query(Household, FinanceController):
        if loan := loan_for(len(home.members), quake):
            earlier = controller.instalment if controller.reconstruction_loan else 0
            sim.ledger.book(household, "reconstruction_loan", reconstruction_loan=loan)
            controller.instalment = earlier + loan / quake.instalments
            sim.log("reconstruction_loan", household, f"{loan:.0f}")


def loan_for(members: int, quake: Earthquake) -> float:
    return next((loan for least, loan in reversed(quake.loans) if members >= least), 0.0)
