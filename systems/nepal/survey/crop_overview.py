"""Show the values that were estimated for a survey's crops, for the command `ecs-village check`."""

import calendar
import textwrap
from collections.abc import Iterator
from math import fsum

from ecs_village import show_amount
from ecs_village.components import CropStrategy
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.parameters.crops import Choice, Crops, Season
from ecs_village.systems.nepal.parameters.units import month_of
from ecs_village.systems.nepal.survey.cropping import ASSUMED_VALUE, area_of, harvests_by_crop
from ecs_village.systems.nepal.survey.records import SurveyedVillage

_WIDTH = 110


def crop_overview(sim: NepalSimulation, village: SurveyedVillage) -> Iterator[str]:
    """Yield the lines of a text table with each surveyed crop's area, yield, price, costs and months of harvest.

    If households keep their surveyed mix of crops, a last sentence compares the area that they will sow with the area
    in the survey.
    """
    crops: Crops = sim.parameters.crops
    survey = sim.parameters.whole_survey(sim.clock)
    assert survey is not None  # `village` was taken from it
    scenario, whole = sim.scenario, harvests_by_crop(survey)
    bases = {one.key: one.basis for one in scenario.estimates if not one.is_converted}
    total = fsum(map(area_of, whole.values()))

    def marked(name: str, key: str, text: str) -> str:
        """Add a mark to a crop's value in the printed table, to show where the value came from.

        `text` is the value, `name` is the crop, and `key` is the parameter, such as "price". A value that was estimated
        from the survey has no mark. One that was assumed for a minor crop gets "?". Any other, such as a default or the
        user's own, gets "*".
        """
        basis = bases.get(f"crops.kinds.{name}.{key}")
        return text + ("*" if basis is None else "?" if ASSUMED_VALUE in basis else "")

    rows = [["Crops", "harvests", "area", "yield", f"{scenario.currency}/kg", "kept", "inputs", "harvested in"]]
    for name, crop in ((name, crops.kinds[name]) for name in whole if name in crops.kinds):
        values = {
            "standard_yield": show_amount(_rounded(crop.standard_yield), "kg per ropani", scenario),
            "price": f"{_rounded(crop.price):,g}",
            "kept_share": f"{crop.kept_share:.0%}",
            "fertiliser_cost": show_amount(_rounded(crop.fertiliser_cost), "{currency} per ropani", scenario),
            "harvest_day": _months(crops.seasons[name]),
        }
        share = f"{area_of(whole[name]) / total:.1%}"
        rows.append([f"  {name}", f"{len(whole[name]):,}", share, *(marked(name, *item) for item in values.items())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *numbers, months in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), months])

    legend = (
        "These are estimated from the whole survey, for crops.kinds. A value with * is not the survey's. One with "
        "? is assumed for a minor crop, so that it is worth the median harvest. `describe` says how each was found."
    )
    if crops.choice is Choice.SURVEYED:
        surveyed = fsum(area_of(home.harvests) for home in village.households.values())
        planned = crops.field_ropani * sum(sum(plan.fields.values()) for _, (plan,) in sim.query(CropStrategy))
        sown, found = (show_amount(area, "ropani", scenario) for area in (planned, surveyed))
        legend += f" The households have the land and labour to sow {sown} a year, and the survey found {found}."
    yield from textwrap.wrap(legend, _WIDTH, initial_indent="  ", subsequent_indent="  ")


def _months(seasons: tuple[Season, ...]) -> str:
    """Return the months of a crop's two largest harvests in a year, as in "Sep, Mar" or "Sep, Mar and 2 more"."""
    largest = sorted(seasons, key=lambda season: -season.weight)
    names = ", ".join(calendar.month_abbr[month_of(season.harvest_day)] for season in largest[:2])
    return f"{names} and {len(seasons) - 2} more" if len(seasons) > 2 else names


def _rounded(number: float) -> float:
    """Round a number to four significant figures."""
    return float(f"{number:.4g}")
