"""Reading the user's own tables of places, and of the layers' values in them (section III.iii)."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import attrs
import numpy as np

from ecs_village.components.migration import Atlas, Floats, Indices
from ecs_village.files import Column, Id, InputTable, Row, Sheet, in_order, raise_problems, read_table
from ecs_village.systems.midas.geography import PLACE, Site, atlas_of
from ecs_village.systems.midas.traits import MOST_PLACES

RESERVED = (PLACE, "x", "y", "population", "run", "step", "date", "label", "agents", "wealth", "diversification")
"""The names that an administrative level cannot have, since the table of places or the results use them as columns."""


@attrs.frozen(eq=False)
class Values:
    """The user's table of what each layer (source of livelihood) pays in each place, with an array for each column.

    A row applies from its `from_step` onwards. If two rows apply to the same place, layer and step, the one that comes
    later in these arrays is used. A `season` of 0 means every season.
    """

    place: Indices
    layer: Indices
    from_step: Indices
    season: Indices
    value: Floats


@attrs.frozen(eq=False)
class Tables:
    """The contents of the user's tables of places and of what livelihoods pay in them, with notes for the user."""

    places: list[Site]
    """The places, in the order of their ids."""
    atlas: Atlas | None
    values: Values | None
    listed: tuple[str, ...]
    """The names of the layers for which the user's table gives values."""
    notes: list[str]


@lru_cache(maxsize=4)
def read_tables(
    places: InputTable | None, levels: tuple[str, ...], values: InputTable | None, layers: tuple[str, ...], cycle: int
) -> Tables:
    """Read and check the user's table of `places`, and the table of `values` that livelihoods pay in those places.

    `levels` names the administrative levels, such as country and state. `layers` names the sources of livelihood, and
    `cycle` is the number of seasons. If `places` is None, the result is empty.
    """
    if places is None:
        return Tables([], None, None, (), [])
    where, worth = _read_places(places, levels), _read_values(values, layers, cycle) if values else None
    if worth:
        _check_values(worth, where, cycle)
    raise_problems(where, worth)

    rows = sorted(where.rows, key=lambda row: in_order(row[PLACE]))
    spelling = {(level, row[level].key): row[level].text for row in reversed(rows) for level in (*levels, PLACE)}
    sites = [
        Site(
            tuple(spelling[level, row[level].key] for level in (*levels, PLACE)),
            row["x"],
            row["y"],
            1.0 if row["population"] is None else row["population"],
        )
        for row in rows
    ]
    notes = list(where.notes)
    if where.blanks("population"):
        notes.append(f"{where.name}: gives no population, so an agent is as likely to start in one place as another.")
    if worth is None:
        return Tables(sites, atlas_of(sites, levels), None, (), [*notes, "With no layers.table, all values are drawn."])
    notes += worth.notes
    offered: dict[str, set[str]] = {name: set() for name in layers}
    for row in worth.rows:
        offered[row["layer"]].add(row[PLACE].key)
    if drawn := [name for name in layers if not offered[name]]:
        notes.append(
            f"{worth.name}: these layers have no rows, so their values are drawn: {', '.join(drawn)}. "
            "Set a layer to null to remove it."
        )
    for name, own in offered.items():
        if 0 < len(own) < len(rows):
            notes.append(f"{worth.name}: {name} has no row for {len(rows) - len(own):,} places, which do not offer it.")
    listed = tuple(name for name in layers if offered[name])
    return Tables(sites, atlas_of(sites, levels), _values(worth.rows, rows, layers), listed, notes)


def _read_places(table: InputTable, levels: Sequence[str]) -> Sheet:
    """Read the user's table of places, and return it with any errors attached.

    One error is an administrative unit, such as a state, that appears in two larger units. Another is a population that
    is given for some places but not for all.
    """
    columns = [
        Column(PLACE, Id, required=True, unique=True),
        *(Column(axis, required=True, low=-1e9, high=1e9) for axis in "xy"),
        *(Column(level, Id, required=True) for level in levels),
        Column("population", low=0, high=1e12),
    ]
    sheet = read_table(table, "places", columns, MOST_PLACES)
    for upper, lower in pairwise(levels):
        first: dict[str, Row] = {}
        for row in (row for row in sheet.rows if row[upper] and row[lower]):
            if (other := first.setdefault(row[lower].key, row))[upper].key != row[upper].key:
                cause = f'"{row[lower].text}" is in another {upper} on row {other.number}. Give each its own name'
                sheet.refuse(row, lower, cause)
    if sheet.blanks("population") < len(sheet.rows):
        for row in sheet.rows:
            if row["population"] is None and "population" not in row.unfit:
                sheet.refuse(row, "population", "is blank. Give it for every place, or for none")
        if all(row["population"] == 0 for row in sheet.rows):
            sheet.problems.append((0, f"{sheet.name}: needs a population above 0 somewhere."))
    return sheet


def _read_values(table: InputTable, layers: Sequence[str], cycle: int) -> Sheet:
    columns = [
        Column(PLACE, Id, required=True),
        Column("layer", {name: name for name in layers}, required=True),
        Column("value", required=True, low=-1e12, high=1e12),
        Column("from_step", int, low=1, high=1_000_000),
        Column("season", int, low=1, high=cycle),
    ]
    return read_table(table, "values", columns)


def _check_values(worth: Sheet, where: Sheet, cycle: int) -> None:
    """Check the table of what livelihoods pay (`worth`) against the table of places (`where`).

    An error is added to `worth` for each unknown place and each repeated row. One is also added if a livelihood in a
    place lacks a value from step 1 for any of the `cycle` seasons.
    """
    known = {row[PLACE].key for row in where.rows if row[PLACE]}
    seen: dict[tuple[str, str, int, int | None], int] = {}
    firsts: dict[tuple[str, str], Row] = {}
    for row in (row for row in worth.rows if not row.unfit):
        pair = (row[PLACE].key, row["layer"])
        if where.whole and pair[0] not in known:
            worth.refuse(row, PLACE, f'there is no place "{row[PLACE].text}" in {where.name}')
        elif (other := seen.setdefault((*pair, row["from_step"] or 1, row["season"]), row.number)) != row.number:
            worth.refuse(row, "value", f"is for the same place, layer, step and season as row {other}")
        else:
            firsts.setdefault(pair, row)
    for pair, row in firsts.items() if not any(row.unfit for row in worth.rows) else ():
        if (*pair, 1, None) not in seen and not all((*pair, 1, season + 1) in seen for season in range(cycle)):
            cause = f"needs a value in this place from step 1 for each of the {cycle} seasons, even if it is 0"
            worth.refuse(row, "layer", cause)


def _values(rows: list[Row], places: list[Row], layers: Sequence[str]) -> Values:
    """Convert the rows of the user's table of what livelihoods pay into arrays.

    The rows are sorted by `from_step` and then by season, so that where several rows apply, the last is the one to use.
    """
    index = {row[PLACE].key: number for number, row in enumerate(places)}
    rows = sorted(rows, key=lambda row: (row["from_step"] or 1, row["season"] or 0))
    return Values(
        place=np.array([index[row[PLACE].key] for row in rows]),
        layer=np.array([layers.index(row["layer"]) for row in rows]),
        from_step=np.array([row["from_step"] or 1 for row in rows]),
        season=np.array([row["season"] or 0 for row in rows]),
        value=np.array([row["value"] for row in rows]),
    )
