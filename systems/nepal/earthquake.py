"""The six effects of the 2015 earthquake (Sc1)."""

from collections.abc import Iterator

from ecs_village import DAYS_PER_YEAR, Clock, Simulation, System, reactive
from ecs_village.components import Age, Animal, Career, Conditions, FinanceController, Household, Member, Shock, Stage
from ecs_village.systems.nepal.careers import SALARIED_IN_NEPAL
from ecs_village.systems.nepal.departures import dissolve
from ecs_village.systems.nepal.kinship import adults
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.crops import Use
from ecs_village.systems.nepal.parameters.earthquake import Earthquake


class EarthquakeSystem(System):
    """Strikes at the end of its day, and issues the reconstruction loans eighteen months later (Sc1)."""

    every = "day"
    needs = {Conditions: (), Household: (FinanceController,), Member: (Age, Career)}

    @reactive
    def process(self, sim: Simulation) -> None:
        quake: Earthquake = sim.parameters.earthquake
        if not quake.enabled:
            return
        clock = sim.clock
        strike = clock.first_step_from(quake.date)
        rebuilding = strike + quake.loan_delay_days
        sim.wake_on(strike)
        sim.wake_on(rebuilding)
        if clock.step == strike:
            sim.log("earthquake")
            kill_animals(sim, quake)
            drive_out_households(sim, quake)
            conditions = sim.single(Conditions)
            conditions.shocks += (*crop_shocks(sim.parameters, clock), *labour_shocks(quake, strike))
        if clock.step == rebuilding:
            issue_loans(sim, quake)


def kill_animals(sim: Simulation, quake: Earthquake) -> None:
    for entity, (animal,) in sim.query(Animal):
        if animal.kind not in quake.spared_animals and sim.rng("nepal.quake", entity).random() < quake.animal_deaths:
            sim.log("animal_death", entity, animal.kind)
            sim.despawn(entity)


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
            sim.ledger.book(household, "reconstruction_loan", reconstruction_loan=loan)
            controller.instalment += loan / quake.instalments
            sim.log("reconstruction_loan", household, f"{loan:.0f}")


def loan_for(members: int, quake: Earthquake) -> float:
    return next((loan for least, loan in reversed(quake.loans) if members >= least), 0.0)
