"""The six effects of an earthquake like that of 2015 (section Sc1 of the paper)."""

import warnings
from collections.abc import Iterator

from ecs_village import DAYS_PER_YEAR, Clock, Liability, VillageWarning, happening
from ecs_village.components import Age, Animal, Career, Conditions, FinanceController, Household, Member, Shock, Stage
from ecs_village.components.village import Rebuilding
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.careers import SALARIED_IN_NEPAL
from ecs_village.systems.nepal.departures import dissolve
from ecs_village.systems.nepal.herds import kill_animal
from ecs_village.systems.nepal.kinship import adults
from ecs_village.systems.nepal.money_interfaces import Striking
from ecs_village.systems.nepal.money_interfaces import can_strike as can_strike
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.crops import Use
from ecs_village.systems.nepal.parameters.earthquake import Earthquake

RECONSTRUCTION_LOAN = Liability("reconstruction_loan")
"""The interest-free loan for rebuilding a house, which FinanceSystem repays in instalments (S11)."""


class EarthquakeSystem(Striking):
    """Carries out each earthquake, and later issues loans for rebuilding (section Sc1 of the paper).

    An earthquake strikes at the end of the day for which it is set. It kills some animals, spoils standing crops, and
    permanently lowers the yields of cash crops. Day labour stops for a time, and then becomes more plentiful than
    usual. Some households leave the village. Each household that stays takes a loan to rebuild its house, and larger
    households borrow more.
    """

    every = "day"
    needs = {Conditions: (), Household: (FinanceController,), Member: (Age, Career)}

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        quake = sim.parameters.earthquake
        for step in map(sim.clock.first_step_from, quake.dates if quake.enabled else ()):
            sim.wake_on(step)
            if step == sim.clock.step:
                strike(sim, self)
        for village in sim.due(next_loans):
            rebuilding = sim.get(village, Rebuilding)
            for _ in filter(sim.reached, rebuilding.steps):
                self.issue_reconstruction_loans(sim)
            rebuilding.steps = tuple(step for step in rebuilding.steps if not sim.reached(step))

    # A subclass can replace any one of these. The system then runs on every day.

    @reactive_until_edited
    def take_effect(self, sim: NepalSimulation) -> None:
        """Apply the effects of today's earthquake on animals, emigration, crops and day labour (section Sc1 of the
        paper).

        The loans for rebuilding are issued later.
        """
        self.kill_livestock(sim)
        self.drive_out_households(sim)
        self.damage_standing_crops(sim)
        self.lower_cash_crop_yields(sim)
        self.disrupt_labouring(sim)

    @reactive_until_edited
    def kill_livestock(self, sim: NepalSimulation) -> None:
        """Kill a share of the village's animals. Their owners get no money for them (section Sc1 of the paper)."""
        kill_animals(sim, sim.parameters.earthquake)

    @reactive_until_edited
    def drive_out_households(self, sim: NepalSimulation) -> None:
        """Have some one-person households, and some salaried two-adult households, leave the village for good (section
        Sc1 of the paper).
        """
        drive_out_households(sim, sim.parameters.earthquake)

    @reactive_until_edited
    def damage_standing_crops(self, sim: NepalSimulation) -> None:
        """Lower the yield of the crops that are in the ground in the weeks after the earthquake (section Sc1 of the
        paper).
        """
        sim.single(Conditions).shocks += tuple(standing_crop_shocks(sim.parameters, sim.clock))

    @reactive_until_edited
    def lower_cash_crop_yields(self, sim: NepalSimulation) -> None:
        """Lower the yield of cash crops for good, since the irrigation is not repaired (section Sc1 of the paper)."""
        sim.single(Conditions).shocks += tuple(cash_crop_shocks(sim.parameters, sim.clock.step))

    @reactive_until_edited
    def disrupt_labouring(self, sim: NepalSimulation) -> None:
        """Stop off-farm labouring for a time, and then make it more plentiful while the region rebuilds (section Sc1 of
        the paper).
        """
        sim.single(Conditions).shocks += tuple(labour_shocks(sim.parameters.earthquake, sim.clock.step))

    @reactive_until_edited
    def issue_reconstruction_loans(self, sim: NepalSimulation) -> None:
        """Lend each household what it needs to rebuild, which depends on its size (section Sc1 of the paper)."""
        issue_loans(sim, sim.parameters.earthquake)


@happening(Rebuilding)
def next_loans(view: NepalView, village: int, rebuilding: Rebuilding) -> int | None:
    """Return the time step on which reconstruction loans are next issued, or None if none are due."""
    return min(rebuilding.steps, default=None)


def strike_earthquake(sim: NepalSimulation) -> None:
    """Make an earthquake strike today, with the `earthquake` parameters, even if `earthquake.enabled` is false.

    The scenario's EarthquakeSystem, or its replacement, does the damage and later issues the loans. If the scenario has
    no such system, the damage is still done, and a `VillageWarning` says that no loans will follow.
    """
    scheduled = [system for system in sim.systems.values() if isinstance(system, Striking)]
    strike(sim, scheduled[0] if scheduled else EarthquakeSystem())
    if not can_strike((name, type(system)) for name, system in sim.systems.items()):
        warnings.warn(
            "Without EarthquakeSystem, no reconstruction loans follow an earthquake. Add it to `systems`.",
            VillageWarning,
            2,
        )


def strike(sim: NepalSimulation, system: Striking) -> None:
    """Log an earthquake today, have `system` apply its damage, and schedule the loans for rebuilding."""
    village = sim.entity_of(sim.single(Conditions))
    sim.log("earthquake")
    system.take_effect(sim)
    earlier = sim.find(village, Rebuilding) or Rebuilding()
    sim.add(village, Rebuilding((*earlier.steps, sim.clock.step + sim.parameters.earthquake.loan_delay_days)))


def kill_animals(sim: NepalSimulation, quake: Earthquake) -> None:
    """Kill each animal with the chance `quake.animal_deaths` (section Sc1 of the paper).

    The kinds of animal in `quake.spared_animals` all survive.
    """
    for entity, (animal,) in sim.query(Animal):
        if animal.kind not in quake.spared_animals and sim.rng("nepal.quake", entity).random() < quake.animal_deaths:
            kill_animal(sim, entity)


def drive_out_households(sim: NepalSimulation, quake: Earthquake) -> None:
    """Have some small households leave the village after an earthquake, at random (section Sc1 of the paper).

    Two kinds may leave: a person who lives alone, and a household of just two adults of whom at least one has a salary.
    """
    for household, (home,) in sim.query(Household):
        stages = {sim.get(villager, Career).stage for villager in home.members}
        has_salary = stages & {*SALARIED_IN_NEPAL, Stage.ABROAD} or any(map(sim.parameters.careers.is_salaried, stages))
        chance = 0.0
        if len(home.members) == 1:
            chance = quake.lone_emigration
        elif len(home.members) == sim.value(adults, household) == 2 and has_salary:
            chance = quake.couple_emigration
        if sim.rng("nepal.quake", household).random() < chance:
            dissolve(sim, household, "earthquake")


def standing_crop_shocks(parameters: NepalParameters, clock: Clock) -> Iterator[Shock]:
    """Yield a `Shock` that lowers the harvest of each crop that is growing at an earthquake, or is sown soon after.

    See section Sc1 of the paper.
    """
    quake, tunnels = parameters.earthquake, parameters.polytunnels
    seasons = [(it.crop, it.planting_day, it.harvest_day) for own in parameters.crops.seasons.values() for it in own]
    if not quake.spares_tomatoes:
        seasons.append((tunnels.crop, tunnels.planting_day, tunnels.last_harvest_day))
    for name, planting_day, harvest_day in seasons:
        harvest = clock.next_day_of_year(harvest_day, after=clock.step)
        season = (harvest_day - planting_day) % DAYS_PER_YEAR
        while harvest - season <= clock.step + quake.crop_loss_days:
            # A crop's seasons may overlap, and a shock that lasted for all of one would strike the others too.
            has_others = len(parameters.crops.seasons.get(name, ())) > 1
            yield Shock(
                name, 1 - quake.crop_loss, harvest if has_others else max(harvest - season, clock.step + 1), harvest
            )
            harvest += DAYS_PER_YEAR


def cash_crop_shocks(parameters: NepalParameters, step: int) -> Iterator[Shock]:
    """Yield a permanent shock to the yield of each cash crop, from the day after `step` (section Sc1 of the paper)."""
    for name, crop in parameters.crops.kinds.items():
        if crop.use is Use.CASH:
            yield Shock(name, 1 - parameters.earthquake.cash_crop_loss, step + 1)


def crop_shocks(parameters: NepalParameters, clock: Clock) -> Iterator[Shock]:
    """Yield an earthquake's shocks to standing crops and to cash crops.

    This function is kept for code that was written for release 0.2.
    """
    yield from standing_crop_shocks(parameters, clock)
    yield from cash_crop_shocks(parameters, clock.step)


def labour_shocks(quake: Earthquake, step: int) -> Iterator[Shock]:
    """Yield two shocks to labouring after an earthquake on `step`: a stoppage, and then a boom.

    See section Sc1 of the paper.
    """
    last_idle = step + quake.no_labour_days
    yield Shock("labour", 0.0, step + 1, last_idle)
    yield Shock("labour", quake.boom_factor, last_idle + 1, last_idle + quake.boom_days)


def issue_loans(sim: NepalSimulation, quake: Earthquake) -> None:
    """Add a loan for rebuilding after an earthquake to each household's debts.

    The money goes straight to the builder, so the household's cash does not change.
    """
    for household, (home, controller) in sim.query(Household, FinanceController):
        if loan := loan_for(len(home.members), quake):
            earlier = controller.instalment if controller.reconstruction_loan else 0
            sim.ledger.book(household, "reconstruction_loan", owed={RECONSTRUCTION_LOAN: loan})
            controller.instalment = earlier + loan / quake.instalments
            sim.log("reconstruction_loan", household, f"{loan:.0f}")


def loan_for(members: int, quake: Earthquake) -> float:
    """Return the reconstruction loan for a household with this many members."""
    return next((loan for least, loan in reversed(quake.loans) if members >= least), 0.0)
