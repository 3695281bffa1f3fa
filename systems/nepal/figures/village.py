"""The map of the village (section E4 of the paper)."""

import datetime as dt
from collections.abc import Callable, Iterator
from itertools import groupby
from math import atan2
from typing import Any, NamedTuple

import polars as pl

import ecs_village as ev
from ecs_village import Results, ResultsError, figure, suggest
from ecs_village.figures import (
    BLUE,
    INK,
    LIGHT,
    STRONG,
    WIDE,
    Chart,
    alt,
    colours,
    currency,
    household_control,
    moment_control,
    plot,
)
from ecs_village.systems.nepal.figures.layout import YARD, Hex, centre, clusters
from ecs_village.systems.nepal.figures.selection import Selection, select
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR

_HEXAGON = "M0,-1.155L1,-0.577L1,0.577L0,1.155L-1,0.577L-1,-0.577Z"
_SHAPES = {
    "house": "M0,-1L1.1,0L0.75,0L0.75,0.9L-0.75,0.9L-0.75,0L-1.1,0Z",
    "villager": "M0,-1L0.8,1L0,0.5L-0.8,1Z",
    "polytunnel": "M-1,-0.5L1,-0.5L1,0.5L-1,0.5Z",
}
_SIZES = {"house": 0.8, "villager": 0.42, "polytunnel": 0.7}
_FALLOW, _EARTH = "fallow", "#E4E1DA"
_MOST_DRAWN = {"fields": 200, "villagers": 16, "animals": 45}
"""The most that are drawn for one household. More crops and animals than this are drawn in proportion."""

Thing = tuple[str, float, float]
"""Something that is drawn on the map: its name, its x and its y."""
_COLOURS = ("crop", "debt", "effect")


_OTHERS = "other crops"


class Shading(NamedTuple):
    """One way to colour households' fields by a number, such as their debt, with its legend's title and its scale."""

    title: str
    scale: dict[str, Any]
    rows: pl.DataFrame
    """A `value` for each `household` and `moment`."""

    def values(self) -> dict[str, float]:
        """Return the number, such as a debt, that colours each household's fields on each date of the map's slider.

        The key "12 3" means household 12 on the date with index 3. The numbers are rounded to three significant
        figures, and zeros are left out.
        """
        rounded = self.rows.with_columns(pl.col("value").round_sig_figs(3))
        return {f"{home} {moment}": value for home, moment, value in rounded.rows() if value}


@figure("The village", needs=("households", "villagers", "land_use"), live=True)
def village_map(
    results: Results,
    date: dt.date | str | None = None,
    household: int | str | None = None,
    colour: str = "crop",
    impact: Results | str | None = None,
) -> Chart:
    """Each hexagon is a field. A household's house, resident villagers and animals are in the middle of its land. The
    model has no geography, so positions on the map mean nothing. Click a household to follow it. At most 200 fields, 16
    villagers and 45 animals are drawn for each household.

    Args:
        results: The results of a run, or their folder.
        date: The date to show. By default the map opens on the last growing season.
        household: The id or survey label of a household to outline.
        colour: What the fields' colours show: "crop", "debt" (including sons' debts and reconstruction loans) or
            "effect" (the shock's effect on the household).
        impact: The results of `ev.impact` for this run, or their folder, from which the effects are read. By default
            they are computed by comparing the run with the same run without its shock.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The village has no households, or the run kept no records.
        ResultsError: The colour, the household or the date is not valid, or `impact` is not of this run.
    """
    if colour not in _COLOURS:
        raise ResultsError(f'The map cannot be coloured by "{colour}". {suggest(colour, _COLOURS)}')
    impact = ev.impact(results) if impact is None and colour == "effect" else impact
    impact = impact if impact is None or isinstance(impact, Results) else ev.read_results(impact)
    if impact is not None and not _is_impact_of_run(impact, results):
        raise ResultsError(
            "The map needs the impact of this one run, and `impact` is of other runs. It must have the run's seed, "
            "compare only one scenario with its reference, and hold each household's effects over time. "
            "Pass impact=ev.impact(results, against=...), with the same `results` as the map."
        )
    shown = select(results, household)
    land = shown.moments.at(results.scan("land_use"))
    crops = [name.removesuffix("_fields") for name in land.columns if name.endswith("_fields")]
    columns = shown.homes.columns
    species = columns[columns.index("polytunnels") + 1 : columns.index("cash")]
    residents = shown.moments.at(results.scan("villagers").filter("resident").select("step", "household"))
    homes = (
        shown.homes.join(land.drop("run", "date", "moment"), on=["step", "household"])
        .join(residents.group_by("step", "household").len("residents"), on=["step", "household"], how="left")
        .sort("household", "moment")
    )
    most = dict(homes.group_by("household", maintain_order=True).agg(pl.col("fields").max()).rows())
    cells = clusters({home: min(fields, _MOST_DRAWN["fields"]) for home, fields in most.items()})
    places = {home: [centre(cell) for cell in own] for home, own in cells.items()}
    fields = {home: _fields_around_house(own) for home, own in cells.items()}
    planted, shown_as = [f"{crop}_fields" for crop in crops], _crop_labels(crops, land)
    layers = {
        "yard": _things_over_time(
            homes, ["household"], lambda home, _: (("", *place) for place in places[home][:YARD])
        ),
        "fields": _things_over_time(
            homes, ["fields", *planted], lambda home, counts: _fields(fields[home], shown_as, *counts)
        ),
        "things": _things_over_time(
            homes, ["residents", "polytunnels"], lambda home, n: _house_people_and_tunnels(places[home], *n)
        ),
        "animals": _things_over_time(homes, species, lambda home, counts: _animals(places[home][0], species, counts)),
    }
    everywhere = [place for own in places.values() for place in own]
    shares = homes.group_by("moment").agg(pl.sum_horizontal(0, *planted).sum() / pl.col("fields").sum().clip(1))
    last_year = shares.sort("moment").filter(pl.col("moment") > shown.moments.index(None) - MONTHS_PER_YEAR)
    growing = last_year["moment"][last_year[:, 1].arg_max() or 0]
    moment = growing if date is None else shown.moments.index(date)
    shading = _shading(results, shown, homes, impact)
    chart = _draw(
        layers,
        everywhere,
        shown,
        sorted({*shown_as}, key=lambda name: (name == _OTHERS, shown_as.index(name))),
        species,
        moment,
        household,
        shading,
        colour,
    )
    table = homes.select("moment", pl.col("date").cast(str), "household", "fields", *planted, "residents", *species)
    for name, own in shading.items():
        table = table.join(own.rows.rename({"value": name}), on=["household", "moment"], how="left")
        table = table.with_columns(pl.col(name).fill_null(0).round(2))
    table = table.with_columns(pl.col("residents").fill_null(0)).sort("moment", "household")
    return chart.properties(usermeta=chart.usermeta | {"data": table.to_dict(as_series=False)})


def _is_impact_of_run(impact: Results, results: Results) -> bool:
    """Return whether `impact`, the results of `ev.impact`, can be used to colour the map of the run in `results`.

    `impact` must compare just one scenario with its reference, and have the same random seed as the run. It must also
    hold the effect on each household over time.
    """
    if "paths" not in impact or len(impact.manifest["impact"]["arms"]) > 1:
        return False
    return bool(impact["households"]["seed"][0] == results["summary"]["seed"][0])


def _shading(results: Results, shown: Selection, homes: pl.DataFrame, impact: Results | None) -> dict[str, Shading]:
    """Return the ways to colour each household's fields by a number, under the names "debt" and "effect".

    "effect" is the shock's effect on the household. It is included only if `impact`, the results of `ev.impact`, is
    given.
    """
    accounts = shown.moments.at(results.scan("accounts")).group_by("step", "household").agg(owed=pl.col("debt").sum())
    debts = homes.join(accounts, on=["step", "household"]).with_columns(
        value=pl.col("owed") + pl.col("reconstruction_loan")
    )
    scale = {"domain": [0, debts["value"].max() or 1], "range": ["#F3EFE8", "#A63603"], "type": "sqrt"}
    found = {"debt": _shading_of(debts, f"Debts and loans, {currency(results)}", scale)}
    if impact is not None:
        measure = next(iter(impact.manifest["impact"]["measures"].values()))
        effects = homes.join(impact["paths"].select("household", "step", value="effect"), on=["step", "household"])
        most = effects["value"].abs().max() or 1
        scale = {"domain": [-most, 0, most], "range": ["#A63603", "#F3EFE8", BLUE], "interpolate": "rgb"}  # type: ignore[operator]
        found["effect"] = _shading_of(effects, f"Effect on {measure['meaning'].lower()}, {measure['unit']}", scale)
    return found


def _shading_of(rows: pl.DataFrame, title: str, scale: dict[str, Any]) -> Shading:
    return Shading(title, scale, rows.select("household", "moment", "value"))


def _fields_around_house(cells: list[Hex]) -> list[tuple[float, float]]:
    """Return the centres of a household's fields in order around its house, so that each crop makes one wedge."""
    x, y = centre(cells[0])
    return sorted(map(centre, cells[YARD:]), key=lambda place: atan2(place[1] - y, place[0] - x))


def _crop_labels(crops: list[str], land: pl.DataFrame) -> list[str]:
    """Return each crop's label in the map's legend.

    If there are more crops than colours, the crops with the least land are all labelled "other crops".
    """
    if len(crops) <= len(LIGHT):
        return crops
    largest = sorted(crops, key=lambda crop: -int(land[f"{crop}_fields"].sum()))[: len(LIGHT) - 1]
    return [crop if crop in largest else _OTHERS for crop in crops]


def _fields(places: list[tuple[float, float]], crops: list[str], total: int, *planted: int) -> Iterator[Thing]:
    """Yield `(crop, x, y)` for each of a household's fields on the map. An unplanted field has the crop "fallow".

    `total` is the household's number of fields, and `planted` is the number under each of the `crops`. If there are
    more fields than `places` to draw them, the crops are drawn in proportion.
    """
    uses = [crop for crop, number in zip(crops, planted, strict=True) for _ in range(number)]
    uses += [_FALLOW] * (total - len(uses))
    if total > len(places):  # more than are drawn: keep the crops' shares
        uses = [uses[index * total // len(places)] for index in range(len(places))]
    return ((use, *place) for use, place in zip(uses, places, strict=False))


def _house_people_and_tunnels(
    places: list[tuple[float, float]], residents: int | None, polytunnels: int
) -> Iterator[Thing]:
    """Yield a household's house, its resident villagers and its polytunnels, each with its place on the map."""
    x, y = places[0]
    yield "house", x, y + 0.82
    for dx, dy in _in_rows(min(residents or 0, _MOST_DRAWN["villagers"]), 0.4, 2.7, 0.45):
        yield "villager", x + dx, y + 0.1 + dy
    for place in places[YARD : YARD + polytunnels]:
        yield "polytunnel", *place


def _animals(home: tuple[float, float], species: list[str], counts: tuple[int, ...]) -> Iterator[Thing]:
    """Yield `(species, x, y)` for each of a household's animals on the map, in rows below its house.

    `counts` is the number of animals of each of the `species`. A herd of more than 45 is drawn as 45 animals, with the
    species in proportion.
    """
    herd = [kind for kind, number in zip(species, counts, strict=True) for _ in range(number)]
    drawn = min(len(herd), _MOST_DRAWN["animals"])
    for index, (dx, dy) in enumerate(_in_rows(drawn, 0.31, 1.9, 0.95)):
        yield herd[index * len(herd) // drawn], home[0] + dx, home[1] - 0.75 + dy


def _in_rows(number: int, gap: float, width: float, height: float) -> Iterator[tuple[float, float]]:
    """Yield `number` places in rows around (0, 0), `gap` apart, or closer if that is needed to fit the area."""
    while (across := int(width / gap + 1e-9)) * max(int(height / gap + 1e-9), 1) < number:
        gap *= 0.9
    for index in range(number):
        row, column = divmod(index, across)
        yield (column - (min(across, number - row * across) - 1) / 2) * gap, height / 2 - (row + 0.5) * gap


def _things_over_time(
    homes: pl.DataFrame, columns: list[str], draw: Callable[[int, Any], Iterator[Thing]]
) -> pl.DataFrame:
    """Return a table of the things on the map, such as fields and animals, with where and when each is shown.

    The columns `first` and `last` give the range of the time slider's dates, by index, over which a thing is shown. A
    thing that does not change therefore needs only one row, which keeps the page small.

    `homes` has a row for each household on each date. From each row, the values in `columns`, such as the numbers of
    goats and cattle, are passed to `draw(household, values)`, which yields the things to show.
    """
    rows: list[list[Any]] = []
    states = homes.select("household", "moment", *(pl.nth(homes.columns.index(c)).alias(f"_{c}") for c in columns))
    for household, own in groupby(states.iter_rows(), lambda row: row[0]):
        standing: dict[Thing, list[Any]] = {}
        for counts, alike in groupby(own, lambda row: row[2:]):
            moments = [row[1] for row in alike]
            before, standing = standing, {}
            for thing in draw(household, counts):
                if thing not in before:
                    rows.append(before.setdefault(thing, [household, *thing, moments[0], 0]))
                standing[thing] = before[thing]
                standing[thing][-1] = moments[-1]
    schema = {"household": int, "what": str, "x": float, "y": float, "first": int, "last": int}
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(pl.col("x", "y").round(2))


def _draw(
    layers: dict[str, pl.DataFrame],
    places: list[tuple[float, float]],
    shown: Selection,
    crops: list[str],
    species: list[str],
    moment: int,
    household: int | str | None,
    shading: dict[str, Shading],
    colour: str,
) -> Chart:
    """Return the village map as an Altair chart, with its time slider and menus.

    `layers` holds the rows to draw for the yards, the fields, the houses and people, and the animals. `places` are all
    the positions that the map must cover. `moment`, `household` and `colour` are the initial choices of the time
    slider, the household menu and the colouring.
    """
    (left, right), (bottom, top) = ((min(axis) - 0.7, max(axis) + 0.7) for axis in zip(*places, strict=True))
    spare = max(12 - (right - left), 0) / 2  # or a village of one would fill the page
    left, right = left - spare, right + spare

    def area(across: Any) -> dict[str, str]:
        """Return the Vega-Lite `size` of a mark that is `across` hexagons wide, at whatever width the map is drawn."""
        return {"expr": f"pow({across} * width / {right - left:.3f}, 2)"}

    def layer(name: str, **mark: Any) -> Chart:
        rows = layers[name]
        rows = rows.with_columns(name=pl.col("household").replace_strict(shown.names)) if name == "yard" else rows
        return (
            plot(rows)
            .transform_filter("datum.first <= moment && moment <= datum.last")
            .mark_point(filled=True, opacity=1, cursor="pointer", **mark)
            .encode(
                x=alt.X("x:Q", axis=None, scale={"domain": [left, right], "nice": False, "zero": False}),
                y=alt.Y("y:Q", axis=None, scale={"domain": [bottom, top], "nice": False, "zero": False}),
                tooltip=alt.Tooltip("name:N" if name == "yard" else "what:N"),
            )
        )

    is_chosen = "datum.household == household"
    # Larger hexagons behind the chosen household's make its outline.
    halo = {"shape": _HEXAGON, "size": area(1.32), "color": INK}
    outlines = [layer(name, **halo).transform_filter(is_chosen) for name in ("yard", "fields")]
    yard = layer("yard", shape=_HEXAGON, size=area(1.04), color="#FBF9F4")
    fills = colours([*crops, _FALLOW], (*LIGHT[: len(crops)], _EARTH))
    key = {"symbolSize": 130, "symbolStrokeWidth": 0}
    of_crops = dict.fromkeys(("symbolOpacity", "labelOpacity"), {"expr": "colour == 'crop' ? 1 : 0"})  # noqa: RUF024
    fields = layer("fields", shape=_HEXAGON, size=area(1), stroke="white", strokeWidth=0.7).encode(
        color=alt.Color(
            "what:N", title=None, scale=fills, legend={**key, **of_crops, "symbolType": _HEXAGON, "columns": 4}
        )
    )
    shaded = [
        layer("fields", shape=_HEXAGON, size=area(1), stroke="white", strokeWidth=0.7)
        .transform_filter(f"colour == '{name}'")
        .transform_calculate(value=f"{name}_values[datum.household + ' ' + moment] || 0")
        .encode(
            color=alt.Color("value:Q", scale=own.scale, legend=_legend_shown_for(name, own.title)),
            tooltip=alt.Tooltip("value:Q", title=own.title, format=",.0f"),
        )
        for name, own in shading.items()
    ]
    houses = layers["things"].filter(what="house").with_columns(name=pl.col("household").replace_strict(shown.names))
    names = plot(houses.with_columns(pl.col("name").str.replace(r"^(New h|H)ousehold ", ""), y=pl.col("y") + 0.75))
    names = names.transform_filter("datum.first <= moment && moment <= datum.last").encode(
        x="x:Q", y="y:Q", text="name:N"
    )
    lettering = {"fontSize": 11, "fontWeight": 700, "limit": 90}
    labels = names.mark_text(stroke="white", strokeWidth=3, **lettering), names.mark_text(color=INK, **lettering)
    sizes = " : ".join(f"datum.what == '{name}' ? {size}" for name, size in _SIZES.items())
    grey = {"domain": list(_SHAPES), "range": ["#6B4A32", INK, "#7D838B"]}
    things = layer("things", size=area(f"({sizes} : 0)")).encode(
        shape=alt.Shape("what:N", title=None, scale={"domain": list(_SHAPES), "range": list(_SHAPES.values())}),
        color=alt.Color("what:N", title=None, scale=grey, legend={**key, "columns": 2}),
    )
    animals = layer("animals", shape="circle", size=area(0.27)).encode(
        color=alt.Color(
            "what:N", title=None, scale=colours(species, _SPECIES), legend={**key, "symbolSize": 70, "columns": 2}
        )
    )
    aspect = (top - bottom) / (right - left)
    return (
        alt.layer(*outlines, yard, fields, *shaded, things, animals, *labels)
        .resolve_scale(color="independent", shape="independent")
        .add_params(
            *moment_control(shown.moments.names, moment),
            alt.param(
                name="colour", value=colour, bind=alt.binding_radio(options=["crop", *shading], name="Colour by ")
            ),
            *(alt.param(name=f"{name}_values", value=own.values()) for name, own in shading.items()),
            household_control(shown.names, None if household is None else shown.household),
        )
        .properties(
            title={"text": {"expr": f"moments[moment] + '{shown.caveat}'"}},
            width=WIDE,
            height=WIDE * aspect,
            usermeta={"aspect": aspect},
        )
    )


def _legend_shown_for(colour: str, title: str) -> dict[str, Any]:
    """Return the options of a legend that is visible only while the map is coloured by `colour`."""
    seen = {"expr": f"colour == '{colour}' ? 1 : 0"}
    parts = dict.fromkeys(("gradientOpacity", "labelOpacity", "titleOpacity"), seen)
    in_place_of_crops = {"orient": "none", "direction": "horizontal", "legendX": 0, "legendY": {"expr": "height"}}
    return {
        **parts,
        **in_place_of_crops,
        "title": title,
        "labelExpr": "datum.value ? format(datum.value, '~s') : '0'",
        "gradientLength": 200,
        "gradientThickness": 10,
        "tickCount": 3,
    }


_SPECIES = (STRONG[3], STRONG[0], STRONG[4], STRONG[6], STRONG[2], STRONG[1], STRONG[5])
