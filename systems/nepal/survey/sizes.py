"""Check that a surveyed village is small enough to set up, and note how its land is rounded to whole fields."""

from collections.abc import Callable, Iterator
from math import isclose
from statistics import median

from ecs_village import show_amount
from ecs_village.files import a_few, counted
from ecs_village.systems.nepal.draws import round_half_up
from ecs_village.systems.nepal.survey.records import HouseholdRecord, SurveyedVillage

MOST = {"households": 50_000, "people": 1_000_000, "fields": 1_000_000, "animals": 1_000_000, "polytunnels": 1_000_000}
"""The most of each kind of entity that a village may have."""
_FAR_LARGER = 4


def too_large(village: SurveyedVillage, sample: int | None, field_ropani: float) -> str | None:
    """Return a message if a surveyed village has too many households, people, fields, animals or polytunnels, or None.

    If `sample` households are to be drawn from the survey, the expected totals of such a sample are checked.
    `field_ropani` is the size of one field.
    """
    homes = list(village.households.values())
    weights = [1.0 if home.weight is None or sample is None else home.weight for home in homes]
    scale = sample / (sum(weights) or 1) if sample else 1
    sizes: dict[str, Callable[[HouseholdRecord], float]] = {
        "households": lambda home: 1,
        "people": lambda home: len(home.villagers) or home.members or 0,
        "fields": lambda home: (home.land_ropani or home.paddy_ropani or 0) / field_ropani,
        "animals": lambda home: sum(home.animals.values()),
        "polytunnels": lambda home: home.polytunnels or 0,
    }
    for what, size in sizes.items():
        total = round(scale * sum(weight * size(home) for home, weight in zip(homes, weights, strict=True)))
        if total > MOST[what]:
            advice = f"Take one `village`, or {'a smaller' if sample else 'draw a'} `sample`."
            if what == "fields":
                advice = f"Check the `units` of {village.land_table}, or raise crops.field_ropani. Or {advice.lower()}"
            return f"would set up {total:,} {what}, and the limit is {MOST[what]:,}. {advice}"
    return None


def large_farms(village: SurveyedVillage, usual_ropani: float) -> Iterator[str]:
    """Yield a note if the survey's median farm is over four times `usual_ropani`, which suggests a wrong unit.

    Households with no land are not counted.
    """
    areas = [home.land_ropani for home in village.households.values() if home.land_ropani]
    if areas and (middle := median(areas)) > _FAR_LARGER * usual_ropani:
        ours, papers = (show_amount(round(area), "ropani") for area in (middle, usual_ropani))
        yield (
            f"{village.land_table}: the median farm is {ours}, and the paper's is {papers}. "
            "Check the `units`. The model sets no limit on the land that a family can work, so it will sow all of it."
        )


def rounding_notes(village: SurveyedVillage, size: float) -> Iterator[str]:
    """Yield notes for the user on surveyed areas that change when they are rounded to whole fields of `size` ropani.

    A separate note lists the households whose land, or paddy land, rounds to nothing.
    """
    homes = village.households.values()
    areas = [area for home in homes for area in (home.land_ropani, home.paddy_ropani) if area]
    if uneven := [area for area in areas if not isclose(area / size, round(area / size))]:
        field, example = (show_amount(area, "ropani") for area in (size, uneven[0]))
        yield (
            f"{village.land_table}: land is held in whole fields of {field} (crops.field_ropani), so "
            f"{len(uneven):,} of its areas are rounded, such as {example}."
        )
    for name, what in (("land_ropani", "land"), ("paddy_ropani", "paddy")):
        if lost := [home.label for home in homes if (area := getattr(home, name)) and not round_half_up(area / size)]:
            have = counted(len(lost), "household has lost all its", "households have lost all their")
            advice = "The model rounds areas to whole fields. To keep this land, set a smaller crops.field_ropani."
            yield f"{village.land_table}: {have} {what}, which is less than half a field: {a_few(lost)}. {advice}"
