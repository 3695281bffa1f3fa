"""How many animals a household keeps, and what it buys or sells to keep that many (section S10 of the paper)."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from ecs_village import DAYS_PER_YEAR, rule
from ecs_village.components import Animal, FinanceController, Herd, Land, SexKind, SurveyedHerd
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.draws import pick_weighted, round_half_up
from ecs_village.systems.nepal.finance import amount_of
from ecs_village.systems.nepal.kinship import adults
from ecs_village.systems.nepal.livestock import kind_named, random_sex
from ecs_village.systems.nepal.parameters.animals import AnimalGroup, AnimalKind, Restocking, SurveyedHerds
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR


def number_to_keep(group: AnimalGroup, adult_members: int, ropani: float) -> int:
    """Return how many animals of one group, such as poultry, a household keeps, given its adults and its land.

    See section S10 of the paper.
    """
    wanted = max(round_half_up(group.base + group.per_adult * adult_members), 0)
    land_allows = sum([ropani >= step for step in group.land_steps_ropani])
    return wanted if land_allows == len(group.land_steps_ropani) else min(wanted, land_allows)


def worth(kind: AnimalKind, sex: SexKind, age_days: int) -> float:
    """Return an animal's worth at an age.

    The worth changes linearly with age, from the purchase price to the slaughter price. An animal that is never sold
    for slaughter keeps its purchase price.
    """
    final = kind.carcass_price(sex)
    grown = (age_days - kind.purchase_age_days) / (kind.life_days(sex) - kind.purchase_age_days)
    return kind.purchase_price + (0 if final is None else (final - kind.purchase_price) * min(max(grown, 0), 1))


class Want(NamedTuple):
    """An animal that a household wants: its `group`, such as "bovines", and the acceptable `kinds`, such as "cattle".

    Normally any kind in the group is acceptable. If a survey counted the household's herd, it wants one particular
    kind, so that its herd stays like the surveyed one.
    """

    group: str
    kinds: tuple[str, ...]


@rule(Land)
def shortages(view: NepalView, household: int, land: Land) -> dict[Want, int] | None:
    """Return a dict from each sort of animal (a `Want`), such as poultry, to the number that a household lacks.

    A surplus is a negative number. The result is None if the herd is exactly the right size.
    """
    livestock = view.parameters.livestock
    workers, ropani = view.value(adults, household), len(land.plots) * view.parameters.crops.field_ropani
    surveyed = herd.animals if (herd := view.find(household, SurveyedHerd)) else {}
    owned = view.tally(household, Animal, "kind")
    for name in (*owned, *surveyed):
        kind_named(view, name)
    lacking: dict[Want, int] = {}
    for name, group in livestock.groups.items():
        kinds = livestock.kinds_in(name)
        usual = number_to_keep(group, workers, ropani)
        if herd and surveyed.keys() & kinds:
            change = usual - number_to_keep(group, herd.adults, herd.fields * view.parameters.crops.field_ropani)
            if livestock.surveyed_herds is not SurveyedHerds.SHIFT:
                change = 0
            commonest = sorted(kinds, key=lambda kind: -livestock.kinds[kind].share)
            kept = shifted({kind: surveyed.get(kind, 0) for kind in commonest}, change)
            lacking |= {Want(name, (kind,)): kept[kind] - owned[kind] for kind in kinds}
        else:
            if group.keepers < 1 and view.luck(f"nepal.keeps.{name}", household) >= group.keepers:
                usual = 0
            lacking[Want(name, kinds)] = usual - sum(map(owned.__getitem__, kinds))
    return {want: number for want, number in lacking.items() if number} or None


def shifted(counts: Mapping[str, int], change: int) -> dict[str, int]:
    """Return the counts of each kind of animal after `change` animals are added, or removed if it is negative.

    Each animal is added to or taken from the most numerous kind. In a tie, the first kind is chosen.
    """
    kept = dict(counts)
    for _ in range(abs(change)):
        kind = max(kept, key=kept.__getitem__)
        kept[kind] = max(kept[kind] + (1 if change > 0 else -1), 0)
    return kept


@rule(SurveyedHerd, Land)
def outgrown(view: NepalView, household: int, herd: SurveyedHerd, land: Land) -> bool | None:
    """Return True if a household should stop keeping the herd that a survey recorded, and otherwise None.

    That happens if `livestock.surveyed_herds` is `reset` and the household's number of adults or fields has changed.
    The size of its herd then follows from its adults and land (section S10 of the paper).
    """
    if view.parameters.livestock.surveyed_herds is SurveyedHerds.SHIFT:
        return None
    return (view.value(adults, household), len(land.plots)) != (herd.adults, herd.fields) or None


def adjust_herd(sim: NepalSimulation, household: int, lacking: dict[Want, int], budget: float = inf) -> None:
    """Sell a household's surplus animals, youngest first, and buy those that it lacks within a budget.

    `lacking` gives the number wanted of each type of animal, which is negative for a surplus. A type may cover several
    kinds, such as cattle and buffalo, of which one is picked at random. To be sure of staying within `budget`, the
    household buys only if it could afford the most expensive of them.
    """
    for want, number in lacking.items():
        for _ in range(number):
            kinds = [kind_named(sim, name) for name in want.kinds]
            if budget >= max(kind.purchase_price for kind in kinds if kind.share or len(kinds) == 1):
                animal = purchase(sim, household, want)
                budget -= kind_named(sim, sim.get(animal, Animal).kind).purchase_price
        for entity, _ in youngest_of(sim, household, want.kinds)[:-number] if number < 0 else ():
            sell_animal(sim, entity, logged=False)


def restock_if_affordable(sim: NepalSimulation, lacking: Mapping[int, dict[Want, int]]) -> None:
    """Sell surplus animals, and let each household without debt buy the animals that it lacks and can afford.

    A household may spend up to the lowest cash balance in its forecast, so that it does not expect to go into debt
    (section S11 of the paper). If `livestock.restocking` is `when_in_funds`, the forecast covers only the next month.
    """
    forecast, days = None, sim.parameters.finance.forecast_days
    if sim.parameters.livestock.restocking is Restocking.WHEN_IN_FUNDS:
        days = round(DAYS_PER_YEAR / MONTHS_PER_YEAR)
    for household, wants in sorted(lacking.items()):
        account, spare = sim.get(household, FinanceController), -inf
        if not account.debt and account.cash > 0 and max(wants.values()) > 0:
            forecast = forecast or sim.ledger.forecast(days)
            spare = min(account.cash, float(forecast[household].min()))
        adjust_herd(sim, household, wants, spare)


def purchase(sim: NepalSimulation, household: int, want: Want, price: float | None = None) -> int:
    """Buy a young animal for a household, at `price` or else at the usual price, and return its entity id."""
    animal = acquire(sim, household, want)
    usual = kind_named(sim, sim.get(animal, Animal).kind).purchase_price
    sim.ledger.book(household, "animal_purchase", -(usual if price is None else price))
    return animal


def sell_animal(
    sim: NepalSimulation, animal: int | Animal, price: float | None = None, *, logged: bool = True
) -> float:
    """Sell an animal, and pay its household (section S10 of the paper).

    Args:
        sim: The running simulation.
        animal: The animal, as its entity id or its `Animal` component.
        price: The price to pay the household. If it is None, the animal fetches its worth at its age.
        logged: Whether to log an `animal_sale` event.

    Returns:
        The price that was paid.

    Raises:
        SimulationError: If the entity is not an animal, or if the price is negative.
    """
    entity = sim.entity_of(animal)
    sold = sim.get(entity, Animal)
    if price is None:
        price = worth(kind_named(sim, sold.kind), sold.sex, sim.clock.step - sold.born)
    sim.ledger.book(sold.household, "animal_sale", amount_of(price, "A price"))
    if logged:
        sim.log("animal_sale", entity, sold.kind)
    sim.despawn(entity)
    return price


def kill_animal(sim: NepalSimulation, animal: int | Animal) -> None:
    """Kill an animal, given as its entity id or its `Animal` component. Its household gets no money for it.

    `livestock.restocking` decides whether it is replaced. Raises `SimulationError` if the entity is not an animal.
    """
    entity = sim.entity_of(animal)
    sim.log("animal_death", entity, sim.get(entity, Animal).kind)
    sim.despawn(entity)


def acquire(sim: NepalSimulation, household: int, want: Want) -> int:
    """Give a household a young animal without charging for it, and return the animal's entity id."""
    livestock = sim.parameters.livestock
    group, in_group = want.group, livestock.kinds_in(want.group)
    kind_luck, sex_luck = sim.rng(f"nepal.purchase.{group}", household).random(2).tolist()
    name = want.kinds[pick_weighted([livestock.kinds[kind].share for kind in want.kinds], kind_luck)]
    owned = sum([animal.kind in in_group for animal in sim.owned(household, Animal)])
    sex = (SexKind.MALE if owned else SexKind.FEMALE) if livestock.groups[group].one_female else random_sex(sex_luck)
    animal = Animal(household, name, sex, born=sim.clock.step - livestock.kinds[name].purchase_age_days)
    return sim.spawn(animal, key=(sim.key(household), group, sim.clock.step, owned))


def youngest_of(sim: NepalSimulation, household: int, kinds: tuple[str, ...]) -> list[tuple[int, Animal]]:
    """Return a household's animals of these kinds as (entity, component) pairs, youngest first."""
    animals = zip(sim.get(household, Herd).animals, sim.owned(household, Animal), strict=True)
    chosen = [(entity, animal) for entity, animal in animals if animal.kind in kinds]
    return sorted(chosen, key=lambda pair: (pair[1].born, pair[0]), reverse=True)
