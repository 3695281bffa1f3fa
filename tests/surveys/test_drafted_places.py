"""`new --from` drafts the table of crops, and asks about the place."""

import re

import attrs
import pytest
import yaml
from crop_tables import read_crops

import ecs_village as ev
from ecs_village.commands.place_lines import parameter_lines
from ecs_village.commands.starter import what_to_do_next, write_starter
from ecs_village.errors import TableError
from ecs_village.files import Area, Findings, Guess, Prompt
from ecs_village.files.tables.drafting import draft_tables
from ecs_village.systems.nepal.survey.forms import survey_forms

BASELINE = ev.load_scenario("nepal/baseline")
FORMS = survey_forms(BASELINE.parameters)
HECTARE = 10_000 / (74 * 0.3048) ** 2
PLOTS = (
    "_parent_index,plot_no,total_plot,unit_land,crops_grown\n"
    "1,1,4,hactare,maize\n1,2,2,hactare,maize;beans\n2,1,6,hactare,maize\n"
)
CROPS = (
    "_parent_index,plot_no,curr_crop,mnth_harvest,land_planted,harvst_amount,harvst_unit,sell,amnt_sold,price,cost_fert,cost_seed\n"
    "1,1,maize,May,4,40,bags,yes,10,400,1600,\n1,2,beans,Sept,1,6,tins,no,,,,200\n2,1,maize,June,6,900,kg,no,,,,\n"
)


@pytest.fixture
def files(tmp_path):
    def write(**tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return [tmp_path / f"{name}.csv" for name in tables]

    return write


def drafted(paths):
    """Return the drafted lines as text, and the file that each table was given."""
    text = "\n".join(draft_tables(paths, FORMS, paths[0].parent)[0])
    return text, {key.rpartition(".")[2]: keys["file"] for key, keys in yaml.safe_load(text).items()}


def answered(text, **weights):
    """Give the weights of local units, and accept the line that is offered for the price."""
    for unit, weight in weights.items():
        text = re.sub(rf'# ("?{unit}"?): \.\.\.', rf"\1: {weight}", text)
    return text.replace("# price: ", "price: ")


def harvests(text, folder):
    keys = yaml.safe_load(text)["population.survey.crops"]
    return read_crops(keys | {"file": folder / keys["file"]}, ("maize", "potato")).rows


def test_crops_are_told_from_plots_by_their_columns_alone(files):
    assert drafted(files(a=CROPS, b=PLOTS))[1] == {"plots": "b.csv", "crops": "a.csv"}
    assert drafted(files(b=PLOTS))[1] == {"plots": "b.csv"}
    assert drafted(files(a=CROPS))[1] == {"crops": "a.csv"}
    main_crop = "hhid,area_ha,main_crop\n1,1,maize\n1,2,rice\n2,1,maize\n"
    assert drafted(files(c=main_crop))[1] == {"plots": "c.csv"}
    assert drafted(files(crops=main_crop))[1] == {"crops": "crops.csv"}


def test_a_table_of_something_else_is_not_taken_for_crops(files):
    sales = "hhid,item,month,number_sold,price\n1,radio,3,1,200\n1,chair,4,3,50\n2,radio,5,1,300\n"
    assert "crops" not in drafted(files(plots=PLOTS, sales=sales))[1]


def test_local_weights_and_the_price_are_asked_for_and_never_guessed(files, tmp_path):
    text, _ = drafted(files(plots=PLOTS, crops=CROPS))
    assert re.findall(r'# "(\w+)": \.\.\.  # QUESTION: what does one weigh', text) == ["bags", "tins"]
    with pytest.raises(TableError, match=r"(?s)bags: 50 kg.*what this price is for.*tins: 50 kg"):
        harvests(text, tmp_path)
    for dots in ("...", "... kg"):
        with pytest.raises(TableError, match="bags: 50 kg"):
            harvests(answered(text, bags=dots, tins="18 kg"), tmp_path)
    rows = harvests(answered(text, bags="50 kg", tins="18 kg"), tmp_path)
    assert [row["harvest_kg"] for row in rows] == [2000, 108, 900]
    assert [row["input_cost"] for row in rows] == [1600, 200, 0]
    assert rows[0]["land_ropani"] == pytest.approx(4 * HECTARE)  # The unit is that of the plots.
    assert (rows[0]["sold_kg"], rows[0]["price"], rows[1]["harvest_month"]) == (500, 8, 9)


@pytest.mark.parametrize(
    "table",
    [
        "household,crop,land_ha,harvest_kg,harvest_month,sold_kg,price\n1,maize,2,1000,4,500,12",
        "HH ID,Crop name,Area (ha),Production (t),Date harvested,Sold (t),Price per kg\n1,Corn,2,1,2020-04-20,0.5,12",
        "hhid,item,total_plot_ha,planted_ha,qty_consumed,qty_harvested_bags,bags_sold,price_per_bag,harvest_month\n"
        "1,MAIZE HYBRID,9,2,7,20,10,600,April",
        "hhid,crop_code,crop_area,crop_area_unit,harvest_qty,harvest_unit,sold_qty,sold_unit,sales_value,unit_price,month\n"
        "1,maiz,2,ha,20,50 KG BAG,500,kg,6000,12,4",
        "hhid,crop,area_ha,amount,measure,sold,price,month\n1,maize,2,20,Bags,10,600,Apr",
        "hhid,crop,area,harvest,sold,price,month\n1,maize,2 ha,20 bags,10,600/bag,Apr",
    ],
)
def test_other_layouts_give_the_same_harvest(files, tmp_path, table):
    text, _ = drafted(files(q7=table))
    (row,) = harvests(answered(text, **dict.fromkeys(("bag", "bags", "Bags"), "50 kg")), tmp_path)
    assert row["land_ropani"] == pytest.approx(2 * HECTARE)
    read = [row[name] for name in ("crop", "harvest_kg", "harvest_month", "sold_kg", "price")]
    assert read == ["maize", 1000, 4, 500, 12]


def test_numbers_for_crops_and_units_and_the_months_of_another_calendar_are_questions(files):
    table = (
        "hhid,crop,area_ha,harvest,harvest_unit,harvest_month\n1,11,2,5,1,Kartik\n1,12,1,8,2,Jeth\n2,11,1,9,1,Asar\n"
    )
    text, _ = drafted(files(crops=table))
    for line in ("# 11: ...  # QUESTION: what is its name?", "# 2: ...  # QUESTION: what does", '#   "Kartik": ...'):
        assert line in text


def test_a_total_cost_is_not_added_to_its_parts(files):
    text, _ = drafted(files(crops="hhid,crop,area_ha,seed_cost,total_cost\n1,maize,2,100,700\n"))
    assert 'input_cost: "total_cost"' in text


def test_the_tables_show_the_unit_of_land_and_the_size_of_a_farm(files):
    paths = files(plots=PLOTS, crops=CROPS)
    findings = draft_tables(paths, FORMS, paths[0].parent)[1]
    assert (findings.land_unit, findings.farm_m2) == (Area.HECTARE, 60_000)
    guesses = {prompt.key: guess for prompt in FORMS[0].prompts if (guess := prompt.guess(findings))}
    assert {key: (guess.value, guess.is_active) for key, guess in guesses.items()} == {
        "land_unit": ("hectare", False),
        "crops.choice": ("surveyed", True),
        "crops.field_ropani": ("0.25 ha", False),  # 6 ha is 24 such fields, and only 12 of the next size.
    }
    small = attrs.evolve(findings, tables=frozenset(), farm_m2=5_000)
    assert [prompt.key for prompt in FORMS[0].prompts if prompt.guess(small)] == ["land_unit"]


def test_a_guess_for_a_key_that_is_null_is_offered_even_if_it_is_the_example():
    prompt = Prompt("population.survey.sample", "20", guess=lambda _: Guess("20", "it is so"))
    assert parameter_lines(BASELINE, [prompt], Findings()) == ["# population.survey.sample: 20  # GUESS: it is so"]


def test_a_prompt_shows_the_scenarios_own_value_and_is_skipped_if_there_is_no_such_key():
    prompts = [
        Prompt("no.such_key"),
        Prompt("income.labour_wage", guess=lambda _: Guess("150", "it is so", is_active=True)),
        Prompt("crops.variability"),
    ]
    assert parameter_lines(BASELINE, prompts, Findings()) == [
        "income.labour_wage: 150  # GUESS: it is so",
        "# crops.variability: status_quo  # QUESTION: How much yields vary from year to year (status_quo, high)",
    ]
    wage, _ = parameter_lines(BASELINE.override({"income.labour_wage": 150}), prompts, Findings())
    assert wage.startswith("# income.labour_wage: 150  # QUESTION: Wage for a day's labouring (your currency per day)")


@pytest.mark.parametrize("base", ["nepal/baseline", "nepal/adaptive"])
def test_every_line_about_the_place_is_valid_when_uncommented(files, tmp_path, base):
    [path] = write_starter(tmp_path / "v.yaml", base, sources=files(plots="hhid,area_ha\n1,1\n1,0.5\n2,1\n"))
    text = path.read_text(encoding="utf-8")
    assert text.endswith("ecs-village check v.yaml --plausible\n") and what_to_do_next([path]).endswith("--plausible")
    assert ("--extends nepal/adaptive" in text) == (base == "nepal/baseline")
    keys = "|".join(prompt.key for prompt in FORMS[0].prompts)
    text, lines = re.subn(rf"(?m)^( *)# (?=({keys}): )", r"\1", text)
    path.write_text(text.replace("labour_wage: 500", "labour_wage: 150"), encoding="utf-8")
    assert lines >= 5 and ev.load_scenario(path).parameters.income.labour_wage == 150
