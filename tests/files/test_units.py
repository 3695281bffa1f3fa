"""A unit that a table names is converted or refused, and never ignored."""

import polars as pl
import pyreadstat
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from table_files import one_column, read, refusal, values, write

import ecs_village as ev
from ecs_village.files.units import KG_PER_ROPANI, Area, area_unit, quantity, unit_called
from ecs_village.files.values import Unfit

QUICK = settings(max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck])
ROPANI_M2 = 5476 * 0.3048**2
HECTARE, BIGHA = 10_000 / ROPANI_M2, 72_900 / 5476
"""In ropani."""
IN_ROPANI = {
    **{"ropani": 1, "रोपनी": 1, "aana": 1 / 16, "Anna": 1 / 16, "paisa": 1 / 64, "daam": 1 / 256, "dam": 1 / 256},
    **{"bigha": BIGHA, "kattha": BIGHA / 20, "कट्ठा": BIGHA / 20, "dhur": BIGHA / 400, "धुर": BIGHA / 400},
    **{"ha": HECTARE, "acres": 43_560 / 5476, "m²": 1 / ROPANI_M2, "sq. ft": 1 / 5476, "square feet": 1 / 5476},
    "sq km": 100 * HECTARE,
}
TONNES_A_HECTARE = {
    **dict.fromkeys(("t/ha", "tonnes per hectare", "Mt/Ha", "t ha-1", "Mg ha⁻¹", "ton_per_ha", "t_ha"), 1),
    **{"kg/ha": 1000, "100 g/ha": 10_000, "hg/ha": 10_000, "qtl/ha": 10, "kg per kattha": 1000 / HECTARE * BIGHA / 20},
    "lb/acre": 1000 / 0.45359237 * 0.40468564224,
}
"""One tonne a hectare, in each unit."""


def land(source, heading=None, **options):
    return values(source, "land_ropani", columns=[("land_ropani", heading)] if heading else (), **options)


def yields(text, **keys):
    table = {"file": write("y.csv", text), **keys}
    return ev.load_scenario("nepal/baseline").override({"crops.yields": table}).parameters.crops.recorded_yields


@pytest.mark.slow
@pytest.mark.parametrize("unit", IN_ROPANI)
def test_a_unit_of_land_is_converted_wherever_it_is_named(unit):
    frame, file = pl.DataFrame({"name": ["A"], "q4": [3.0]}), write("t.dta", b"")
    pyreadstat.write_dta(frame, str(file), column_labels={"q4": f"Area in {unit} that is owned"})
    found = [
        land(f"name,Land ({unit})\nA,3\n"),
        land(f"name,{unit} owned\nA,3\n".replace(",m²", ",all m²"), f"{unit} owned".replace("m²", "all m²")),
        land(f"name,size,unit\nA,3,{unit}\n", "size"),
        land(f"name,size,q7\nA,3,{unit}\n", "size"),
        land(f"name,land_ropani\nA,3 {unit}\n"),
        land("name,size\nA,3\n", "size", units={"land_ropani": unit}),
        land(file, "q4"),
    ]
    assert found == [[pytest.approx(3 * IN_ROPANI[unit])]] * 7


@pytest.mark.slow
@QUICK
@given(st.integers(0, 99), st.integers(0, 15), st.integers(0, 3), st.integers(0, 3))
def test_ropani_aana_paisa_and_daam_are_added_up(r, a, p, d):
    found = [
        land(f"name,land_ropani\nA,{r}-{a}-{p}-{d}\n"),
        land(f"name,Land (R-A-P-D)\nA,{r}.{a}.{p}.{d}\n"),
        land(f"name,land_ropani\nA,{r} ropani {a} aana {p} paisa {d} daam\n"),
        land(f"name,land_ropani,land_aana,land_paisa,land_daam\nA,{r},{a},{p},{d or ''}\n"),
        land(f"name,Ropani,Aana,Paisa,Daam\nA,{r},{a},{p},{d}\n", "Ropani"),
        land(f"name,a,b,c,d\nA,{r},{a},{p},{d}\n", [*"abcd"], units={"land_ropani": "ropani-aana-paisa-daam"}),
    ]
    assert found == [[r + a / 16 + p / 64 + d / 256]] * 6


@pytest.mark.slow
@QUICK
@given(st.integers(0, 20), st.integers(0, 19), st.integers(0, 19))
def test_bigha_kattha_and_dhur_are_added_up(b, k, d):
    found = [
        land(f"name,Land (bigha-kattha-dhur)\nA,{b}-{k}-{d}\n"),
        land(f"name,size,unit\nA,{b}-{k}-{d},bigha\n", "size"),
        land(f"name,land_ropani\nA,{b} बिघा {k} कट्ठा {d} धुर\n"),
        land(f"name,land_bigha,land_kattha,land_dhur\nA,{b},{k},{d}\n"),
    ]
    assert found == [[pytest.approx((b + k / 20 + d / 400) * BIGHA)]] * 4


def test_three_columns_can_be_of_either_system_by_the_rows_unit():
    text = "name,q1,q2,q3,Area unit\nA,2,8,0,1\nB,1,10,,2\n"
    assert land(text, ["q1", "q2", "q3"], codes={"Area unit": {1: "ropani", 2: "bigha"}}) == pytest.approx(
        [2.5, 1.5 * BIGHA]
    )


@pytest.mark.parametrize(
    ("text", "heading", "cause"),
    [
        ("name,Land (muri)\nA,3\n", "Land (muri)", 'says "muri"'),
        ("name,Land (ropani or bigha)\nA,3\n", "Land (ropani or bigha)", "name ropani and bigha"),
        ("name,size,unit\nA,3,1\n", "size", 'column "unit": cannot be "1"'),
        ("name,size,unit\nA,3,ha\nB,3,hal\n", "size", "depends on the place"),
        ("name,size,unit\nA,3,ha\nB,3,\n", "size", "gives no unit"),
        ("name,land_ropani,unit\nA,3,bigha\n", None, '"unit" says bigha'),
        ("name,land_ropani,land_bigha\nA,3,\nB,,2\n", None, 'only under "land_bigha"'),
        ("name,land_ropani,land_aana\nA,3,48\n", None, "does not look like whole ropani"),
        ("Areas are in hectares\nname,size\nA,3\n", "size", "title above the table names hectare"),
        ("name,size\nA,1-5-2\n", "size", "bigha-kattha-dhur"),
        ("name,land_ropani\nA,2-3\n", None, "must be a number"),
        ("name,land_ropani\nA,1-18-12\n", None, "does not look like whole ropani"),
        ("name,land_ropani\nA,3 kg\n", None, "no unit of land"),
        ("name,Land (ropani-aana)\nA,2.5\n", "Land (ropani-aana)", "a decimal or two parts"),
    ],
)
def test_a_doubtful_unit_of_land_is_refused(text, heading, cause):
    assert cause in refusal(land, text, heading)


def test_units_settles_a_doubt_and_can_give_a_local_units_size():
    assert land("name,Land (muri)\nA,6\n", "Land (muri)", units={"land_ropani": "0.25 ropani"}) == [1.5]
    assert land("name,land_ropani,unit\nA,3,bigha\n", units={"land_ropani": "ropani"}) == [3]


@pytest.mark.parametrize(
    "others", ["unit\nA,3,12", "land_ha\nA,3,0.15", "harvest_unit\nA,3,kg", "remark\nA,3,near a dam"]
)
def test_a_column_that_is_not_the_lands_unit_changes_nothing(others):
    assert land(f"name,land_ropani,{others}\n") == [3]


def test_a_column_of_units_that_is_given_to_the_land_leaves_paddy_in_ropani():
    homes = {"file": write("h.csv", "household,size,unit,paddy_ropani\nA,1,ha,4\n"), "columns": {"land_ropani": "size"}}
    homes["units"] = {"land_ropani": {"column": "unit"}}
    scenario = ev.load_scenario("nepal/baseline").override({"population.survey.households": homes})
    [home] = scenario.parameters.surveyed_village(scenario.clock()).households.values()
    assert (home.land_ropani, home.paddy_ropani) == (pytest.approx(HECTARE), 4)


def test_a_label_that_contradicts_its_heading_is_refused():
    frame, file = pl.DataFrame({"name": ["A"], "land_ropani": [3.0]}), write("t.sav", b"")
    pyreadstat.write_sav(frame, str(file), column_labels={"land_ropani": "Land in hectares"})
    assert "ropani and hectare" in refusal(read, file)


def test_a_decimal_comma_is_read_beside_a_unit():
    assert land(one_column("land_ropani", ["1,5 ha", "2,5"])) == pytest.approx([1.5 * HECTARE, 2.5])


@pytest.mark.slow
@pytest.mark.parametrize("unit", TONNES_A_HECTARE)
def test_a_unit_of_yield_is_converted_wherever_it_is_named(unit):
    amount = repr(2.0 * TONNES_A_HECTARE[unit])
    found = [
        yields(f"year,Maize ({unit})\n2015,{amount}\n"),
        yields(f"year,maize,unit\n2015,{amount},{unit}\n"),
        yields(f"year,crop,Yield ({unit})\n2015,maize,{amount}\n"),
        yields(f"year,maize\n2015,{amount}\n", units={"maize": unit}),
    ]
    assert found == [{("maize", 2015): pytest.approx(2000 / HECTARE)}] * 4


def test_faostats_layout_loads_as_it_is_downloaded():
    rows = [("Maize (corn)", 24_000), ("Potatoes", 150_000), ("Cauliflowers and broccoli", 100_000)]
    text = "\ufeffArea Code (M49),Area,Element,Item Code (CPC),Item,Year Code,Year,Unit,Value\n" + "".join(
        f'"524","Nepal","Yield","01","{item}","2015","2015","100 g/ha","{value}"\n' for item, value in rows
    )
    in_kg_a_hectare = {("maize", 2015): 2400, ("potato", 2015): 15_000, ("cauliflower", 2015): 10_000}
    assert yields(text) == pytest.approx({key: kg / HECTARE for key, kg in in_kg_a_hectare.items()})
    text += '"524","Nepal","Production","01","Rice","2015","2015","t","5000"\n'
    assert "no unit of yield" in refusal(yields, text)
    assert len(yields(text, where={"Element": "Yield"})) == 3


@pytest.mark.parametrize("heading", ["Maize (tonnes)", "Maize (t)", "Maize per ha", "Maize (muri/ropani)", "bu/acre"])
def test_a_yield_with_half_a_unit_or_a_local_one_is_refused(heading):
    assert "cannot be converted" in refusal(yields, f"year,{heading}\n2015,2\n", columns={"maize": heading})


@pytest.mark.parametrize(("heading", "kg"), [("maize_kgha", 1), ("yieldtha", 1000), ("kgperhectare", 1)])
def test_a_unit_of_yield_may_be_run_into_a_variables_name(heading, kg):
    found = yields(f"year,{heading}\n2015,2\n", columns={"maize": heading})
    assert found == {("maize", 2015): pytest.approx(2 * kg / HECTARE)}


@pytest.mark.parametrize(("heading", "ropani"), [("areaha", HECTARE), ("TOTALBIGHA", BIGHA), ("bighaowned", BIGHA)])
def test_a_unit_of_land_may_be_run_into_a_variables_name(heading, ropani):
    assert land(f"name,{heading}\nA,1\n", heading) == [pytest.approx(ropani)]


@pytest.mark.parametrize(("kg", "is_noted"), [(2.4, True), (122, False), (2400, True)])
def test_a_yield_that_is_far_from_the_standard_is_noted(kg, is_noted):
    table = pl.DataFrame({"year": [2015], "maize": [kg]})
    scenario = ev.load_scenario("nepal/baseline").override({"crops.yields": table})
    assert any("another unit" in note for note in scenario.parameters.crops.notes(scenario.clock())) == is_noted


def test_a_value_with_no_unit_is_not_taken_for_a_yield():
    assert "nothing says which unit" in refusal(yields, "Item,Year,Value\nMaize,2015,2.4\n")


def test_an_age_in_months_is_refused_until_it_is_converted():
    table = {"file": write("v.csv", "household,sex,Age (months)\n1,F,480\n"), "columns": {"age": "Age (months)"}}
    baseline = ev.load_scenario("nepal/baseline").override({"steps": 1})
    assert "age: 1/12" in refusal(baseline.override, {"population.survey.villagers": table})
    scenario = baseline.override({"population.survey.villagers": table | {"units": {"age": "1/12"}}})
    assert ev.Simulation(scenario).run()["villagers"]["age_days"][0] // 365 == 40


def test_an_amount_is_read_with_its_unit():
    assert quantity("0.7 ha", area_unit(Area.ROPANI)) == pytest.approx(0.7 * HECTARE)
    assert quantity("1.2 t/ha", KG_PER_ROPANI) == pytest.approx(1200 / HECTARE)
    assert quantity("2 quintal 50 kg", unit_called("kg")) == 250
    for text in ("0.7", "ha", "3 kg", "-1 ha", "2 ha or so"):
        with pytest.raises(Unfit):
            quantity(text, area_unit(Area.ROPANI))


@pytest.mark.parametrize("name", [*IN_ROPANI, *TONNES_A_HECTARE, "B-K-D", "ropani/aana", "50 kg", "0.25 ropani"])
def test_a_unit_is_found_again_by_its_own_name(name):
    assert unit_called(unit_called(name).name) == unit_called(name)


def labelled(label):
    file = write("t.dta", b"")
    pyreadstat.write_dta(pl.DataFrame({"name": ["A"], "q5": [2.0]}), str(file), column_labels={"q5": label})
    return file


def under(heading):
    """Read 2 under a heading, and under a variable label with the same words."""
    sheets = read(f'name,"{heading}"\nA,2\n', {"land_ropani": heading}), read(labelled(heading), {"land_ropani": "q5"})
    return [(sheet.rows[0]["land_ropani"], " ".join(sheet.notes)) for sheet in sheets]


ACRE = 43_560 / 5476


@pytest.mark.parametrize(
    ("heading", "ropani"),
    [
        *((one, BIGHA) for one in ("जग्गा (बिघामा)", "जग्गा बिघाहरूमा", "2-10 Bigha", "HA3 Land (bigha)", "Q.100 bigha")),
        *((one, HECTARE) for one in ("जग्गा (हेक्टरमा)", "land_hec", "Land (has)", "Land in has", "जग्गा (हे.)")),
        *((one, HECTARE) for one in ("land_ha_2015", "area_ha1", "Land 2015 ha", "q10_ha", "Plot 10 ha")),
        *((one, 1) for one in ("Q 10 ropani", "10 Ropani owned", "q_10_ropani", "Land he has", "Land (in ropani)")),
        ("Land (sft)", 1 / 5476),
        ("Land (0.1 ha)", HECTARE / 10),
        ("Land (0,01 ha)", HECTARE / 100),
        ("Land (1/100 acre)", ACRE / 100),
        ("Land in 100 m2", 100 / ROPANI_M2),
        ("Land ('000 sq. ft.)", 1000 / 5476),
    ],
)
def test_a_headings_unit_is_told_from_its_other_words_and_numbers(heading, ropani):
    for amount, notes in under(heading):
        assert amount == pytest.approx(2 * ropani)
        assert ("converted" in notes) == (ropani != 1) and "not understood" not in notes


@pytest.mark.parametrize("heading", ["HA3", "AC_12", "s2_ha.4", "q12ac", "M2_area", "land_has", "land_hectre"])
def test_what_may_be_a_unit_or_a_questions_number_is_noted_and_not_converted(heading):
    assert [(amount, "may name" in notes) for amount, notes in under(heading)] == [(2, True)] * 2


@pytest.mark.parametrize(
    "heading",
    [
        *("Land (2015 ha)", "Land (nearest 0.1 ha)", "Land 100 m2", "area_100m2", "Land (10 ropani or more)"),
        *("Land (1/4 acre)", "Land (½ acre)", "Land (10 000 m2)", "Land in tenths of an acre", "0.1 ha"),
    ],
)
def test_a_number_that_may_be_the_size_of_a_unit_is_refused(heading):
    text = f"name,{heading}\nA,2\n"
    assert "may or may not be the size" in refusal(land, text, heading)
    assert land(text, heading, units={"land_ropani": "0.5 ropani"}) == [1]


@pytest.mark.parametrize("text", ["2 decimals", "mu", "ropani x 100", "नापमा", "%", "owned"])
def test_brackets_that_are_not_understood_are_noted(text):
    for amount, notes in under(f"Land ({text})"):
        assert amount == 2 and f'"{text}" is in brackets' in notes
    stated = read(f"name,Land [{text}]\nA,2\n", {"land_ropani": f"Land [{text}]"}, units={"land_ropani": "ropani"})
    assert not stated.notes


def test_a_yields_heading_is_converted_or_refused_whatever_its_land_is_called():
    assert yields("year,Maize (q/hec)\n2015,24\n") == {("maize", 2015): pytest.approx(2400 / HECTARE)}
    for heading in ("Maize (q/plot)", "Maize (q)"):
        assert "cannot be converted" in refusal(yields, f"year,{heading}\n2015,2\n", columns={"maize": heading})


@pytest.mark.parametrize("heading", ["एकाई", "इकाइ", "जग्गाको एकाई"])
def test_a_column_of_units_may_be_in_nepali(heading):
    assert land(f"name,Area,{heading}\nA,2,बिघामा\n", "Area") == [pytest.approx(2 * BIGHA)]
    for ours in ("Area", "land_ropani"):
        assert "depends on the place" in refusal(land, f"name,{ours},{heading}\nA,2,हल\n", ours)


def test_another_amount_in_another_unit_is_refused_until_it_is_added_or_set_aside():
    text = "name,land_ropani,land_bigha\nA,2,0\nC,4,1\n"
    assert 'row 3 has another amount under "land_bigha"' in refusal(land, text)
    assert land(text, ["land_ropani", "land_bigha"]) == pytest.approx([2, 4 + BIGHA])
    assert land(text, units={"land_ropani": "ropani"}) == [2, 4]


def test_the_same_amount_in_another_unit_is_passed_over():
    assert land("name,land_ropani,land_aana,land_bigha,land_kattha,land_ha\nA,19,15,1,10,1.01\n") == [19 + 15 / 16]
    assert land("name,land_ropani,land_ha\nA,3,0.2\nB,999,999\n", missing=[999]) == [3, None]
