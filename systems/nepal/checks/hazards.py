"""A note on a hazard that changes yields but ends before the harvest, and so leaves a standing crop untouched."""

import calendar
from collections.abc import Iterator, Sequence

from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.crops import Choice, Season, Use
from ecs_village.systems.nepal.parameters.units import MONTH_STARTS, MONTHS_PER_YEAR, month_of


def missed_harvests(
    name: str, month: int, months: int, keys: Sequence[str], parameters: NepalParameters
) -> Iterator[str]:
    """Yield a note if the hazard called `name` changes the yield of a standing crop, but covers none of its harvests.

    The hazard starts in `month`, lasts for `months`, and changes the parameters named in `keys`. A yield is worked out
    on the day of the harvest, from the parameters that are in force on that day.
    """

    def months_to_cover(season: Season) -> int:
        """Return the number of months that the hazard must last to include this season's harvest."""
        return (month_of(season.harvest_day) - month) % MONTHS_PER_YEAR + 1

    last_day = MONTH_STARTS[(month - 1 + months) % MONTHS_PER_YEAR] - 1
    missed = [
        season
        for crop, seasons in parameters.crops.seasons.items()
        if _changes_yield(keys, crop) and _is_grown(parameters, crop)
        if min(map(months_to_cover, seasons)) > months
        for season in seasons
        if season.is_growing_after(last_day)
    ]
    if missed:
        missed.sort(key=months_to_cover)
        crops = ", ".join(f"{season.crop} (harvested on {_date_in_words(season.harvest_day)})" for season in missed)
        yield (
            f"hazards.{name} does not change the harvest of these crops, although they are in the field when it ends "
            f"in {calendar.month_name[month_of(last_day) or MONTHS_PER_YEAR]}: {crops}. A yield is worked out on the "
            f"day of the harvest. To cover every harvest listed, lengthen hazards.{name}.months to "
            f"{months_to_cover(missed[-1])}. The hazard's other effects will then last as long."
        )


def _changes_yield(keys: Sequence[str], crop: str) -> bool:
    """Return whether any of the parameters named in `keys` gives this crop's yield."""
    own = "crops.yield_multiplier", f"crops.kinds.{crop}.yield_multiplier", f"crops.kinds.{crop}.standard_yield"
    return any(key in keys for key in own)


def _is_grown(parameters: NepalParameters, name: str) -> bool:
    """Return whether the rule in `crops.choice` can give any land to the crop `name`."""
    crop = parameters.crops.kinds[name]
    if parameters.crops.choice is Choice.SURVEYED:
        return crop.land_share > 0
    if crop.use is not Use.GRAIN:
        return crop.ratio > 0
    diets = parameters.food.staples_kg, *(kind.feed_kg for kind in parameters.livestock.kinds.values())
    return any(diet.get(name) for diet in diets)


def _date_in_words(day_of_year: int) -> str:
    """Return a day of the year as a date, such as "15 November"."""
    month = month_of(day_of_year)
    return f"{day_of_year - MONTH_STARTS[month - 1] + 1} {calendar.month_name[month]}"
