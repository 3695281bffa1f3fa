"""Read and check a user's table of crop yields by year."""

from collections.abc import Mapping
from functools import lru_cache
from statistics import median

import attrs

from ecs_village import show_amount
from ecs_village.files import BIKRAM_SAMBAT, KG_PER_ROPANI, Column, InputTable, raise_problems, read_table
from ecs_village.systems.people.columns import words

Harvests = Mapping[tuple[str, int], float]
"""Kilograms per ropani, by crop and year of harvest."""

_FAR = 10
"""A yield gets a note if it is this many times larger or smaller than the standard. The value is an assumption."""
_YIELD = Column("kg_per_ropani", low=0, high=1_000_000, unit=KG_PER_ROPANI)
_OTHER_NAMES = {
    "maize": "maize (corn), corn, मकै",
    "rice": "rice paddy, paddy, धान",
    "wheat": "गहुँ",
    "millet": "finger millet, कोदो",
    "potato": "potatoes, आलु",
    "cabbage": "cabbages, cabbages and other brassicas, बन्दा",
    "cauliflower": "cauliflowers, cauliflowers and broccoli, काउली",
}
"""The names that FAOSTAT and Nepali tables use for the paper's crops."""


def crop_names(crops: tuple[str, ...]) -> dict[str, str]:
    """Return a lookup from each accepted name to its crop. It has singulars, plurals and common synonyms."""
    numbers = {form: crop for crop in crops for form in _singular_and_plural(crop)}
    others = words({crop: others for crop, others in _OTHER_NAMES.items() if crop in crops})
    own = {crop: crop for crop in crops}
    return own | {name: crop for name, crop in (numbers | others).items() if name not in own}


def _singular_and_plural(crop: str) -> tuple[str, ...]:
    if crop.endswith("s"):
        return (crop[:-2] if crop.endswith("oes") else crop[:-1],)
    return f"{crop}s", f"{crop}es"


@lru_cache(maxsize=4)
def read_harvests(table: InputTable, crops: tuple[str, ...]) -> tuple[Harvests, tuple[str, ...]]:
    """Read a user's table of crop yields, and return the yields and any notes for the user.

    The yields are in kg per ropani, keyed by crop and year. The table has either a row for each year and crop, or a row
    for each year and a column for each crop. Raises `TableError` if it has any problems.
    """
    columns = [
        Column("year", int, required=True, low=1, high=9999),
        Column("crop", crop_names(crops), droppable=True, aliases=("crop", "item")),
        attrs.evolve(_YIELD, aliases=(_YIELD.name, "yield", "value")),
        *(attrs.evolve(_YIELD, name=crop) for crop in crops),
    ]
    sheet = read_table(table, "yields", columns)
    is_long, wide = sheet.headings.keys() >= {"crop", "kg_per_ropani"}, sheet.headings.keys() & set(crops)
    if sheet.whole and is_long == bool(wide):
        cause = f"needs either a column for each crop ({', '.join(crops)}), or the columns crop and kg_per_ropani."
        sheet.problems.append((0, f"{sheet.name}: {cause}"))
    harvests: dict[tuple[str, int], float] = {}
    seen: dict[tuple[str | None, int], int] = {}
    for row in (row for row in sheet.rows if not row.unfit):
        if is_long and row["crop"] is None:
            sheet.refuse(row, "crop", "is blank")
        elif (first := seen.setdefault((row["crop"] if is_long else None, row["year"]), row.number)) != row.number:
            sheet.refuse(row, "year", f"{row['year']} is repeated: it is also on row {first}")
        given = {row["crop"]: row["kg_per_ropani"]} if is_long else {crop: row[crop] for crop in crops}
        harvests |= {(crop, row["year"]): kg for crop, kg in given.items() if kg is not None}
    raise_problems(sheet)
    return harvests, tuple(sheet.notes)


def unused(harvests: Harvests, years: range) -> str | None:
    """Return a message if a user's table of crop yields covers none of the run's `years`, and otherwise None."""
    if any(year in years for _, year in harvests):
        return None
    return f"has no yield for any year from {years[0]} to {years[-1]}, so it would do nothing. {BIKRAM_SAMBAT}"


def implausible(harvests: Harvests, standard: Mapping[str, float]) -> str | None:
    """Return a note if the yields in a user's table seem to be in the wrong unit, and otherwise None.

    That is so if a crop's median yield is over ten times, or under a tenth of, the model's yield for it in `standard`.
    """
    for crop, expected in standard.items():
        own = [kg for (name, _), kg in harvests.items() if name == crop and kg]
        if own and expected and not 1 / _FAR <= median(own) / expected <= _FAR:
            theirs, usual = (show_amount(kg, "kg per ropani") for kg in (median(own), expected))
            return (
                f"{crop} yields about {theirs}, and its standard yield is {usual}. "
                "If the table is in another unit, such as t/ha, say so with `units`."
            )
    return None


def gaps(harvests: Harvests, crops: tuple[str, ...], years: range) -> str | None:
    """Return a note on how many of the run's years each crop lacks in a table of yields, or None if none is lacking."""
    missing = {crop: sum((crop, year) not in harvests for year in years) for crop in crops}
    drawn = ", ".join(f"{crop} ({number} of {len(years)})" for crop, number in missing.items() if number)
    if not drawn:
        return None
    return f"yields are drawn at random for the years from {years[0]} to {years[-1]} that the table lacks: {drawn}."
