"""Sowing and reaping fields, and the money that goes with them (sections S7 and S8 of the paper)."""

from collections.abc import Mapping

from ecs_village import SimulationError, rule, suggest
from ecs_village.components import Animal, CropStrategy, Harvests, Household, Land, OwnConditions, Plot, SexKind
from ecs_village.components.farming import CropMix
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.mixes import planned_by_season, season_of, standing_by_season, workable_fields
from ecs_village.systems.nepal.own_food import household_factor, settle_early_eating, store
from ecs_village.systems.nepal.parameters.crops import Crop, Crops, Use


def planned_fields(sim: NepalSimulation, name: str, season: int = 0) -> dict[int, int]:
    """Return a dict from each household to the number of fields that it plans to sow with the crop `name`.

    For a crop with several harvests a year, `season` says which one is meant, and 0 is the main one. If
    `crops.workable_per_adult` is set, a household sows no more fields than its adults can work on top of those that are
    already sown. Households that will sow none are left out.
    """
    kinds, wanted = sim.parameters.crops.kinds, {}
    for household, (strategy, _) in sim.query(CropStrategy, Household):
        if not strategy.fields.keys() <= kinds.keys():
            unknown = next(crop for crop in strategy.fields if crop not in kinds)
            raise SimulationError(
                f'The CropStrategy of household {household} has "{unknown}", which is not in crops.kinds. '
                f"{suggest(unknown, kinds)}"
            )
        if fields := strategy.fields.get(name):
            if fields < 0 or fields % 1:
                raise SimulationError(
                    f'The CropStrategy of household {household} gives "{name}" {fields} fields. '
                    "The number of fields must be a whole number of zero or more."
                )
            wanted[household] = int(fields)
    if kinds[name].other_harvests:
        wanted = {home: n for home in wanted if (n := sim.value(planned_by_season, home).get((name, season)))}
    if sim.parameters.crops.workable_per_adult is not None:  # it may have had more adults when it sowed earlier crops
        spare = {
            home: sim.value(workable_fields, home) - sim.value(standing_by_season, home).total() for home in wanted
        }
        wanted = {home: int(min(fields, spare[home])) for home, fields in wanted.items() if spare[home] > 0}
    return wanted


def sow(sim: NepalSimulation, household: int, name: str, wanted: int, season: int = 0) -> int:
    """Sow a crop in up to `wanted` of one household's free fields, and return the number sown."""
    return sow_all(sim, name, {household: wanted}, season)[household]


def sow_all(sim: NepalSimulation, name: str, wanted: Mapping[int, int], season: int = 0) -> dict[int, int]:
    """Sow a crop in the number of fields that each household wants, and return the number that each has sown.

    The fields are chosen at random from the household's free fields that suit the crop.
    """
    paddy, chosen, planted = sim.parameters.crops.kinds[name].use is Use.PADDY, [], {}
    # One stream serves the village: fields are alike, so which of them are chosen changes no outcome.
    shuffle = sim.rng("nepal.planting").shuffle
    for household, fields in wanted.items():
        free = [plot for plot in sim.owned(household, Plot) if plot.crop is None and plot.paddy == paddy]
        if fields < len(free):
            shuffle(free)
            del free[fields:]
        chosen += free
        planted[household] = len(free)
    sim.set_all(chosen, "crop", name)
    if sim.parameters.crops.has_other_harvests:
        sim.set_all(chosen, "season", season)
    return planted


def reap_all(sim: NepalSimulation, name: str, season: int = 0) -> dict[int, int]:
    """Clear the fields in which the crop `name` is ripe, and return a dict from household to its fields harvested.

    For a crop with several harvests a year, only the fields sown for `season` are cleared. Households that harvest
    nothing are left out.
    """
    crops = sim.parameters.crops
    growing = sim.tallies(Plot, "crop")
    homes = [home for home, _ in sim.query(Household) if name in growing.get(home, ())]
    ripe = {home: [plot for plot in sim.owned(home, Plot) if plot.crop == name] for home in homes}
    if crops.kinds[name].other_harvests:
        ripe = {home: [plot for plot in plots if season_of(crops, plot)[1] == season] for home, plots in ripe.items()}
    sim.set_all([plot for plots in ripe.values() for plot in plots], "crop", None)
    return {home: len(plots) for home, plots in ripe.items() if plots}


def sell_harvest(
    sim: NepalSimulation, name: str, harvested: Mapping[int, int], kg_per_ropani: float, season: int = 0
) -> None:
    """Pay each household for its harvest of the crop `name`. `harvested` maps each household to its number of fields.

    `kg_per_ropani` is the village's yield. The payment is adjusted if a household's own yield differs from that, or if
    it ate part of the crop before the harvest.
    """
    crops = sim.parameters.crops
    crop, today = crops.kinds[name], sim.clock.step
    sale = sale_value(crops, crop, kg_per_ropani, sim.clock.day_of_year)
    settle_fieldwork(sim, harvested, "crop_sale", sale)
    unusual = (home for kind in (OwnConditions, CropMix) for home, _ in sim.query(kind) if home in harvested)
    own = {home: household_factor(sim, home, name, today) for home in unusual}
    for home, eaten in settle_early_eating(sim, (name, season)).items():
        if whole := harvested.get(home, 0) * crops.field_ropani * kg_per_ropani:
            own[home] = max(own.get(home, 1) - eaten / whole, 0)
    sim.ledger.book_each("crop_sale", {home: harvested[home] * sale * (own[home] - 1) for home in own})

    def kg_of(home: int) -> float:
        return harvested.get(home, 0) * crops.field_ropani * kg_per_ropani * own.get(home, 1)

    if crop.kept_share:
        store(sim, name, {home: kg_of(home) for home in harvested})
    for household, _ in sim.query(Household):
        if (latest := sim.find(household, Harvests)) is not None:
            note_harvest(latest, name, season, len(crops.seasons[name]), kg_of(household))


def note_harvest(latest: Harvests, name: str, season: int, seasons: int, kg: float) -> None:
    """Record that a household has harvested `kg` of the crop `name`, and update its yearly total of that crop.

    `latest` is the household's record of its most recent harvests. The crop has `seasons` harvests a year, and `season`
    says which one this is, counting from 0.

    The yearly total is the sum of the latest harvest of each season. If a season has no record yet, its harvest is
    estimated as the previous yearly total divided by `seasons`.
    """
    known = [latest.by_season.get((name, number), latest.kg.get(name, 0) / seasons) for number in range(seasons)]
    known[season] = kg
    latest.by_season = {**latest.by_season, **{(name, number): each for number, each in enumerate(known)}}
    latest.kg = {**latest.kg, name: sum(known)}


def settle_fieldwork(sim: NepalSimulation, fields: Mapping[int, int], category: str, per_field: float) -> None:
    """Book the money for planting or harvesting, and charge each household for any oxen that it hires for the work.

    `fields` maps each household to its number of fields. `per_field` is negative for a cost, and positive for a sale.
    """
    hire = sim.current(oxen_hire)
    sim.ledger.book_each(category, {household: number * per_field for household, number in fields.items()})
    sim.ledger.book_each("oxen_hire", {household: -number * hire[household] for household, number in fields.items()})


def input_cost(crops: Crops, crop: Crop, day_of_year: int | None = None) -> float:
    """Return the cost of seed, fertiliser and pesticide for one field (section S7 of the paper).

    Seed is priced on `day_of_year`, or on the crop's main planting day if that is None.
    """
    price = crop.price_on(day_of_year or crop.planting_day)
    return (crop.seed_kg * price + crop.seed_cost + crop.fertiliser_cost) * crops.field_ropani


def sale_value(crops: Crops, crop: Crop, kg_per_ropani: float, day_of_year: int | None = None) -> float:
    """Return the sale value of one field's harvest (section S8 of the paper).

    The crop is priced on `day_of_year`, or on its main harvest day if that is None.
    """
    return kg_per_ropani * crops.field_ropani * crop.price_on(day_of_year or crop.harvest_day)


@rule(Land)
def oxen_hire(view: NepalView, household: int, _: Land) -> float:
    """Return what a household pays to hire oxen for one field, at planting and again at harvest.

    It pays nothing if it owns a male draught animal, such as an ox or a buffalo. See sections S7 and S8 of the paper.
    """
    draught = view.owned_with(household, Animal, "kind", view.parameters.livestock.draught_kinds)
    can_plough = any(animal.sex is SexKind.MALE for animal in draught)
    return 0.0 if can_plough else view.parameters.crops.oxen_hire
