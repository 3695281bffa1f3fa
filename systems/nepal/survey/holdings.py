"""A household's land and animals, from tables that have a row for each plot or kind."""

from collections.abc import Mapping
from math import fsum, isclose
from statistics import median

from ecs_village import show_amount
from ecs_village.files import Row, Sheet, a_few, counted
from ecs_village.systems.people.membership import by_household


def add_plots(homes: Mapping[str, Row], plots: Sheet) -> None:
    """Give each household the land of its plots. One with no plot has the land that its own row gives, or none."""
    areas = [row["land_ropani"] for row in plots.rows if row["land_ropani"] is not None]
    if not areas:
        plots.problems.append((0, f"{plots.name}: gives no plot's area."))
        return
    usual, owned, differing = median(areas), by_household(plots), []
    unknown = [row for row in plots.rows if row["land_ropani"] is None]
    filling = show_amount(usual, "ropani")
    plots.remark(unknown, f"a plot with no area is given the median, {filling}. `blank` can say otherwise.")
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
    plots.remark(differing, "the household's plots do not add up to the land in its own row. The plots are used.")
    landless = [home for key, home in homes.items() if key not in owned and home.get("land_ropani") is None]
    for home in landless:
        home["land_ropani"] = home.get("paddy_ropani") or 0.0
    if names := [home["household"].text for home in landless if not home["land_ropani"]]:
        have = counted(len(names), "household has", "households have")
        plots.remarks.append(f"{plots.name}: {have} no plot in it, and so no land: {a_few(names)}.")


def add_animals(homes: Mapping[str, Row], animals: Sheet, kinds: tuple[str, ...]) -> None:
    """Give each household its animals. It has none of a kind with no row, unless its own row gives a number."""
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
    animals.remark(unknown, "with no number, that kind is as the household's own row has it, or else drawn.")
    animals.remark(differing, "the household's own row has another number of this kind. This table is used.")
