"""A household's land and animals, from tables that have a row for each plot or kind."""

from collections.abc import Mapping
from math import fsum, isclose
from statistics import median

from ecs_village import show_amount
from ecs_village.files import Row, Sheet, a_few, counted
from ecs_village.systems.people.membership import by_household


def add_plots(homes: Mapping[str, Row], plots: Sheet) -> None:
    """Set each household's land and paddy land by adding up its rows in the survey's table of plots.

    A plot with no area is given the median area of all plots. If the table of households gives a household's paddy
    land, that figure is replaced only if every one of its plots says whether it is paddy. Otherwise the figure is just
    capped at the total land.

    A household with no plots keeps the land that the table of households gives it. Failing that, it has only its stated
    paddy land, or none.
    """
    areas = [row["land_ropani"] for row in plots.rows if row["land_ropani"] is not None]
    if not areas:
        plots.problems.append((0, f"{plots.name}: no plot has an area. Fill in some areas, or leave the table out."))
        return
    usual, owned, differing = median(areas), by_household(plots), []
    unknown = [row for row in plots.rows if row["land_ropani"] is None]
    filling = show_amount(usual, "ropani")
    plots.remark(unknown, f"a plot with no area is given the median, {filling}. Use `blank` to change that.")
    for row in unknown:
        row["land_ropani"] = usual
    for key, rows in owned.items():
        home, land = homes[key], round(fsum(row["land_ropani"] for row in rows), 9)
        if home.get("land_ropani") is not None and not isclose(home["land_ropani"], land, rel_tol=0.01):
            differing.append(rows[0])
        home["land_ropani"] = land
        if (any if home.get("paddy_ropani") is None else all)(row["paddy"] is not None for row in rows):
            home["paddy_ropani"] = round(fsum(row["land_ropani"] for row in rows if row["paddy"]), 9)
        elif home.get("paddy_ropani") is not None:
            home["paddy_ropani"] = min(home["paddy_ropani"], land)
    plots.remark(
        differing, "the household's plots do not add up to its land in the households table. The plots are used."
    )
    landless = [home for key, home in homes.items() if key not in owned and home.get("land_ropani") is None]
    for home in landless:
        home["land_ropani"] = home.get("paddy_ropani") or 0.0
    if names := [home["household"].text for home in landless if not home["land_ropani"]]:
        have = counted(len(names), "household has", "households have")
        plots.remarks.append(f"{plots.name}: {have} no plot in it, and so no land: {a_few(names)}.")


def add_animals(homes: Mapping[str, Row], animals: Sheet, kinds: tuple[str, ...]) -> None:
    """Set each household's number of each kind of animal, by adding up its rows in the survey's table of animals.

    If that table has no column of counts, each row is one animal.

    The table of households may also give counts, which are used where the table of animals has gaps. Take goats as an
    example. A household with no row for goats keeps its count from the table of households, and has no goats if that is
    blank. A household with a row for goats whose count is blank also keeps its count from the table of households, but
    its goats stay unknown if that is blank too.
    """
    is_counted = "number" in animals.headings or animals.has("number")
    if not is_counted:
        animals.remarks.append(f'{animals.name}: has no column "number", so each row is one animal.')
    owned, differing = by_household(animals), []
    for key, home in homes.items():
        for kind in kinds:
            rows = [row for row in owned.get(key, ()) if row["kind"] == kind]
            numbers = [row["number"] if is_counted else 1 for row in rows]
            if None not in numbers and (rows or home.get(kind) is None):
                differing += rows[:1] if home.get(kind) not in (None, sum(numbers)) else []
                home[kind] = sum(numbers)
    unknown = [row for row in animals.rows if row["number"] is None and is_counted]
    animals.remark(
        unknown, "the number of animals is blank, so it is taken from the households table, or else drawn at random."
    )
    animals.remark(
        differing, "the households table gives a different number of these animals. The number here is used."
    )
