"""How many animals a household keeps, and what it buys or sells to keep that many (S10)."""

from ecs_village.components import Animal, Herd, Land, SexKind
from ecs_village.rules import View, rule
from ecs_village.simulation import Simulation
from ecs_village.systems.nepal.draws import pick_weighted, round_half_up
from ecs_village.systems.nepal.kinship import adults
from ecs_village.systems.nepal.livestock import kind_named, random_sex
from ecs_village.systems.nepal.parameters.animals import AnimalGroup, AnimalKind, Livestock


def number_to_keep(group: AnimalGroup, adult_members: int, ropani: float) -> int:
    wanted = max(round_half_up(group.base + group.per_adult * adult_members), 0)
    land_allows = sum([ropani >= step for step in group.land_steps_ropani])
    return wanted if land_allows == len(group.land_steps_ropani) else min(wanted, land_allows)


def worth(kind: AnimalKind, sex: SexKind, age_days: int) -> float:
    """From the purchase price to the slaughter price in a straight line. With no slaughter price it stays level."""
    final = kind.carcass_price(sex)
    grown = (age_days - kind.purchase_age_days) / (kind.life_days(sex) - kind.purchase_age_days)
    return kind.purchase_price + (0 if final is None else (final - kind.purchase_price) * min(max(grown, 0), 1))


@rule(Land)
def shortages(view: View, household: int, land: Land) -> dict[str, int] | None:
    """How many animals of each group a household lacks; a surplus is negative."""
    livestock: Livestock = view.parameters.livestock
    workers, ropani = view.value(adults, household), len(land.plots) * view.parameters.crops.field_ropani
    lacking = {name: number_to_keep(group, workers, ropani) for name, group in livestock.groups.items()}
    for name, number in view.tally(household, Animal, "kind").items():
        lacking[kind_named(view, name).group] -= number
    return {name: number for name, number in lacking.items() if number} or None


def adjust_herd(sim: Simulation, household: int, lacking: dict[str, int]) -> None:
    for group, number in lacking.items():
        for _ in range(number):
            animal = sim.get(acquire(sim, household, group), Animal)
            sim.ledger.book(household, "animal_purchase", -kind_named(sim, animal.kind).purchase_price)
        for entity, animal in youngest_of_group(sim, household, group)[:-number] if number < 0 else ():
            price = worth(kind_named(sim, animal.kind), animal.sex, sim.clock.step - animal.born)
            sim.ledger.book(household, "animal_sale", price)
            sim.despawn(entity)


def acquire(sim: Simulation, household: int, group: str) -> int:
    """A new animal of purchase age, not yet paid for."""
    livestock: Livestock = sim.parameters.livestock
    kinds = [(name, kind) for name, kind in livestock.kinds.items() if kind.group == group]
    kind_luck, sex_luck = sim.rng(f"nepal.purchase.{group}", household).random(2).tolist()
    name, kind = kinds[pick_weighted([kind.share for _, kind in kinds], kind_luck)]
    owned = sum([livestock.kinds[animal.kind].group == group for animal in sim.owned(household, Animal)])
    sex = (SexKind.MALE if owned else SexKind.FEMALE) if livestock.groups[group].one_female else random_sex(sex_luck)
    animal = Animal(household, name, sex, born=sim.clock.step - kind.purchase_age_days)
    return sim.spawn(animal, key=(sim.key(household), group, sim.clock.step, owned))


def youngest_of_group(sim: Simulation, household: int, group: str) -> list[tuple[int, Animal]]:
    kinds: dict[str, AnimalKind] = sim.parameters.livestock.kinds
    animals = zip(sim.get(household, Herd).animals, sim.owned(household, Animal), strict=True)
    in_group = [(entity, animal) for entity, animal in animals if kinds[animal.kind].group == group]
    return sorted(in_group, key=lambda pair: (pair[1].born, pair[0]), reverse=True)
