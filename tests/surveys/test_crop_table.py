"""The table of crops: its names, months, weights, prices and costs."""

import datetime as dt

import polars as pl
import pytest
from crop_tables import read_crops
from hypothesis import given, settings
from hypothesis import strategies as st

from ecs_village.errors import TableError

HECTARE = 10_000 / (74 * 0.3048) ** 2
BAGS = {"Unit": {"bags": "50 kg"}}
BY_ROW = {"column": "Unit"}


def read(cells, **keys):
    """Read a table with these columns. It has a household, a crop and an area unless a column is given as None."""
    cells = {"household": "A", "crop": "maize", "land_ropani": 2} | cells
    rows = max(len(cell) if isinstance(cell, list) else 1 for cell in cells.values())
    frame = pl.DataFrame({name: c if isinstance(c, list) else [c] * rows for name, c in cells.items() if c is not None})
    return read_crops({"file": frame, **keys}, ("maize", "potato", "beans"))


def values(sheet, name):
    return [row[name] for row in sheet.rows]


def test_a_crop_is_one_of_the_models_or_a_new_name():
    names = ["Corn", "POTATOES", "bean", "Piri piri", "piri_piri", "Feijão (seco)", "amendoim", "other"]
    sheet = read({"crop": names}, codes={"crop": {"amendoim": "Pea nut", "other": None}})
    assert values(sheet, "crop") == ["maize", "potato", "beans", "piri_piri", "piri_piri", "feijão_seco", "pea_nut"]


def test_a_crop_that_is_a_bare_number_needs_its_code():
    with pytest.raises(TableError, match=r"codes: \{crop: \{11: "):
        read({"crop": 11})
    assert values(read({"crop": 11}, codes={"crop": {11: "corn"}}), "crop") == ["maize"]


def test_a_row_with_no_crop_or_area_is_left_out_with_a_note_and_its_faults():
    sheet = read({"crop": ["maize", "", "maize", ""], "land_ropani": [1, 1, None, 0], "price": ["1", "x", "y", ""]})
    assert len(sheet.rows) == 1
    assert 'rows 2, 4: left out, because "crop" is blank' in sheet.notes[0]
    assert 'row 3: left out, because "land_ropani" is blank' in sheet.notes[1]


def test_months_are_read_from_numbers_names_and_dates():
    cells = ["9", "09", "9.0", "Sept", "SEPTEMBER", "sep.", "Sep-16", "2016-09", "9/2016", "2016-09-03", "25/09/2016"]
    assert values(read({"harvest_month": [*cells, ""]}), "harvest_month") == [9] * len(cells) + [None]
    assert values(read({"harvest_month": dt.date(2016, 4, 30)}), "harvest_month") == [4]


@pytest.mark.parametrize("cell", ["13", "0", "May-June", "Ma", "03/04/2016", "2099-04"])
def test_what_is_not_one_certain_month_is_refused(cell):
    with pytest.raises(TableError, match="harvest_month"):
        read({"harvest_month": cell})


@pytest.mark.parametrize("heading", ["land_ha", "Area (ha)", "area_planted_ha"])
def test_an_area_is_found_under_a_heading_with_its_unit(heading):
    sheet = read({"land_ropani": None, heading: 2, "harvest": 4, "Unit": "bags"}, codes=BAGS)
    assert values(sheet, "land_ropani") == [pytest.approx(2 * HECTARE)]
    assert values(sheet, "harvest_kg") == [200]


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"harvest_kg": 200}, {}),
        ({"harvest_kg": "0.2 t"}, {}),
        ({"harvest_kg": "2 quintals"}, {"units": {"harvest_kg": "t"}}),
        ({"harvest_kg": "4 x 50 kg"}, {}),
        ({"harvest_kg": "4 Bags"}, {"codes": {"harvest_kg": {"bag": "50 kg"}}}),
        ({"harvest_kg": "4 bags"}, {"units": {"bag": "50 kg"}}),
        ({"harvest_kg": "4 gorogoro"}, {"codes": {"harvest_kg": {"gorogoro": 50}}}),
        ({"harvest_kg": 0.2}, {"units": {"harvest_kg": "t"}}),
        ({"harvest_kg": 4}, {"units": {"harvest_kg": "50 kg"}}),
        ({"harvest_kg": 4}, {"units": {"harvest_kg": "50 kg bags"}}),
        ({"harvest_kg": 4}, {"units": {"harvest_kg": 50}}),
        ({"harvest_kg": 4}, {"units": {"harvest_kg": "bags"}, "codes": {"harvest_kg": {"bags": "50 kg"}}}),
        ({"harvest (t)": 0.2}, {}),
        ({"harvest_t": 0.2}, {}),
        ({"Production (100 kg)": 2}, {}),
        ({"Harvest (50 kg bags)": 4}, {}),
        ({"harvest_bags": 4}, {"units": {"harvest_kg": "50 kg"}}),
        ({"Q7": 200}, {"columns": {"harvest_kg": "Q7"}}),
        ({"harvest_kg": 4, "Unit": "bags"}, {"units": {"harvest_kg": BY_ROW}, "codes": BAGS}),
        ({"harvest_kg": 4, "Unit": "bags"}, {"units": {"harvest_kg": BY_ROW | {"bags": "50 kg"}}}),
        ({"harvest_kg": 4, "Unit": 2}, {"units": {"harvest_kg": BY_ROW}, "codes": {"Unit": {2: 50}}}),
        ({"harvest": 4, "Unit": 2}, {"codes": {"Unit": {2: "bag", "bag": "0.05 t"}}}),
        ({"harvest": 4, "harvest_unit": "Sack (50 kg)"}, {}),
        ({"harvest": 200, "harvest_unit": "kg", "seed": 3, "seed_unit": "tins"}, {}),
    ],
)
def test_a_harvest_of_200_kg_may_be_written_in_many_ways(cells, keys):
    assert values(read(cells, **keys), "harvest_kg") == [200]


@pytest.mark.parametrize(
    ("cells", "keys", "advice"),
    [
        ({"harvest_kg": "4 bags"}, {}, "codes: {harvest_kg: {bags: 50 kg}}"),
        ({"harvest (bags)": 4}, {}, "codes: {harvest_kg: {bags: 50 kg}}"),
        ({"harvest_kg": 4}, {"units": {"harvest_kg": "bag"}}, "codes: {harvest_kg: {bag: 50 kg}}"),
        ({"harvest": 4, "Unit": "tins"}, {"codes": BAGS}, "codes: {Unit: {tins: 50 kg}}"),
        ({"harvest": 4, "Unit": 1}, {}, "codes: {Unit: {1: 50 kg}}"),
        ({"harvest": 4, "Unit": ["kg", ""]}, {}, "blank: {Unit: kg}"),
        ({"harvest_kg": 4, "Unit": "bags"}, {"codes": BAGS}, 'units: {harvest_kg: {column: "Unit"}}'),
        ({"crop": ""}, {}, 'no row has a value under "crop"'),
        ({"harvest": 4}, {}, "units: {harvest_kg: kg}"),
        ({"harvest_kg": 4}, {"units": {"harvest_kg": "ha"}}, "no unit of weight"),
        ({"Y (t/ha)": 4}, {"columns": {"harvest_kg": "Y (t/ha)"}}, "no unit of weight"),
        ({"harvest (t)": 4, "price": 9}, {}, "units: {price: per unit}"),
        ({"harvest_kg": "2 t", "price": 9}, {}, "nothing says what this price is for"),
        ({"harvest_kg": 200, "sold (t)": 0.1, "price": 9}, {}, "nothing says what this price is for"),
        ({"harvest": 4, "Unit": "bags", "price": 9}, {"codes": BAGS}, 'units: {price: {column: "Unit"}}'),
        ({"harvest_kg": 4, "price per bag": 9}, {}, "codes: {price: {bag: 50 kg}}"),
    ],
)
def test_a_unit_that_is_in_doubt_is_refused_with_the_line_to_write(cells, keys, advice):
    with pytest.raises(TableError) as error:
        read(cells, **keys)
    assert advice in str(error.value)


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        *(
            ({"price": 400}, unit)
            for unit in (BY_ROW, "per 50 kg", "50 kg", "MZN/50 kg", "1/50", "per bag", "per unit")
        ),
        ({"price": 400}, {"per": "50 kg"}),
        ({"price": 400}, "per 50 kg bag"),
        *(({"price": 8}, unit) for unit in ("per kg", "kg", "Rs/kg", 1)),
        ({"price": "Rs 400/bag"}, None),
        ({"price": "8 per kg"}, "per bag"),
        ({"price": 800, "price_unit": "quintal"}, None),
        *(({heading: 8}, None) for heading in ("price_per_kg", "Price (MZN/kg)", "price_kg")),
        *(({heading: 400}, None) for heading in ("price per bag", "Price per 50 kg", "unit_price")),
    ],
)
def test_a_price_of_8_a_kg_may_be_written_in_many_ways(cells, unit):
    sheet = read({"harvest": 4, "Unit": "bags"} | cells, codes=BAGS, units={"price": unit} if unit else {})
    assert values(sheet, "price") == [8]


def test_a_price_beside_a_harvest_in_kg_is_for_one_kg():
    assert values(read({"harvest_kg": 200, "price": "Rs 8/-"}), "price") == [8]


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"harvest_kg": 4, "sold_kg": 2, "Unit": "bags"}, {"units": {"harvest_kg": BY_ROW}, "codes": BAGS}),
        ({"harvest_kg": 4, "sold_kg": 100}, {"units": {"harvest_kg": "50 kg", "sold_kg": "kg"}}),
        ({"harvest (t)": 0.2, "sold": 0.1}, {}),
        ({"harvest (t)": 0.2, "sold_kg": 100}, {}),
        ({"harvest": 4, "Unit": "bags", "sold": 1, "sold_unit": "quintal"}, {"codes": BAGS}),
    ],
)
def test_what_is_sold_is_in_the_harvests_unit_unless_it_has_its_own(cells, keys):
    assert values(read(cells, **keys), "sold_kg") == [100]


def test_a_unit_of_unknown_weight_makes_its_rows_weights_and_price_unknown():
    cells = {"harvest": 4, "Unit": ["bags", "other"], "sold": 5, "price": 400}
    sheet = read(cells, codes={"Unit": {"bags": "50 kg", "other": None}}, units={"price": BY_ROW})
    assert [(row["harvest_kg"], row["sold_kg"], row["price"]) for row in sheet.rows] == [(200, 250, 8), (None,) * 3]
    assert any("row 1: sold_kg is more than harvest_kg" in note for note in sheet.notes)


def test_costs_are_added_up_with_blanks_as_nothing():
    cells = {"seed": ["1,500.5", "", "", "99"], "urea": ["Rs 200", "30", "", "1"]}
    sheet = read(cells, columns={"input_cost": ["seed", "urea"]}, missing=[99])
    assert values(sheet, "input_cost") == [1700.5, 30, 0, None]


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(1, 999), st.integers(1, 200), st.integers(1, 9999))
def test_the_value_of_a_sale_does_not_depend_on_the_weight_of_its_unit(sold, kg, price):
    cells = {"harvest": 999, "Unit": "bags", "sold": sold, "price": price}
    (row,) = read(cells, codes={"Unit": {"bags": f"{kg} kg"}}, units={"price": BY_ROW}).rows
    assert row["sold_kg"] * row["price"] == pytest.approx(sold * price)
