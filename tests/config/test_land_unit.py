"""`land_unit`, which decides how land is shown, and the sources that `describe` and the ODD give for values."""

import io
import json
import re

import attrs
import polars as pl
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import ecs_village as ev
from ecs_village.commands.main import app
from ecs_village.config.descriptions import describe_differences, describe_parameters
from ecs_village.config.land_units import shown_units
from ecs_village.figures import convergence, effects
from ecs_village.files.amounts import read_amount
from ecs_village.files.values import Range
from ecs_village.model.parameters import Estimate, entries
from ecs_village.output.shown_units import ShownUnits
from ecs_village.reports.controls import as_shown
from ecs_village.reports.stepping import headlines
from ecs_village.systems.malawi.figures import forest, land_use
from ecs_village.systems.nepal.figures.harvests import yields

pytestmark = pytest.mark.filterwarnings("ignore::ecs_village.VillageNote")

ROPANI = (74 * 0.3048) ** 2 / 10_000
ACRE = 43_560 * 0.3048**2 / 10_000
"""Each of the two is in hectares."""
FIELD, YIELD = "crops.field_ropani", "crops.kinds.maize.standard_yield"
WORD = re.compile(r"(?<![\w.])ropani(?!\w)|rupee|NPR", re.IGNORECASE)
SMALL = {"population.households": 3}


def extending(name="nepal/baseline", **keys):
    return ev.load_scenario({"extends": name, **keys})


def drawn(chart):
    """Return a chart's specification as text, and its first frame of data."""
    text = json.dumps(chart.to_dict())
    values = json.loads(re.search(r'"(?:values|data-\w+)": ("(?:[^"\\]|\\.)*")', text)[1])
    return text, pl.read_csv(io.StringIO(values))


@pytest.mark.slow
def test_it_is_accepted_in_each_place_and_stored():
    plain, top = extending(), extending(land_unit="ha")
    assert top.land_unit == "hectare"
    assert top == extending(parameters={"land_unit": "Hectares"}) == plain.override({"land_unit": "hectare"})
    assert top.parameters == plain.parameters
    assert ev.load_scenario(json.loads(json.dumps(top.to_dict()))) == top
    assert top.override({"land_unit": None}) == plain
    assert "land_unit" not in plain.to_dict()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"land_unit": "hektare2"}, 'Did you mean "hectare"'),
        ({"land_unit": "kg"}, "no standard unit of land"),
        ({"land_unit": "ha", "parameters": {"land_unit": "acre"}}, "is repeated"),
        ({"arms": {"a": {"parameters": {"land_unit": "acre"}}}}, "the same in every arm"),
    ],
)
def test_an_unfit_one_is_refused(keys, cause):
    with pytest.raises(ev.ScenarioError, match=cause):
        extending(**keys)


def test_a_users_group_of_that_name_still_works():
    @attrs.frozen
    class Group(ev.Parameters):
        size: float = ev.parameter(1.0, about="", source="")

    class Own(ev.System):
        parameter_groups = {"land_unit": Group}

        def process(self, sim):
            pass

    made = extending(systems={"add": [Own]}, parameters={"land_unit": {"size": 2}}, land_unit="acre")
    assert (made.parameters.land_unit.size, made.land_unit) == (2, "acre")


@pytest.mark.parametrize(
    "keys",
    [
        {"parameters": {FIELD: 0.7}},
        {"changes": [{"from": "2016-01-01", "set": {"households.viable_farm_ropani": 0.7}}]},
        {"vary": {FIELD: [0.7, "1 ha"]}},
        {"sensitivity": {"size": {FIELD: [0.7, 1]}}},
        {"uncertainty": [{FIELD: 0.7}, {FIELD: 1}]},
    ],
)
def test_a_bare_number_keeps_its_declared_unit_and_gets_a_note(keys):
    (note,) = extending(land_unit="hectare", **keys).notes()
    assert f"makes it {0.7 * ROPANI:.4g} ha. If you meant 0.7 ha" in note
    assert not extending(**keys).notes()


def test_only_the_users_own_bare_numbers_get_a_note():
    bare = extending(land_unit="hectare").override({FIELD: 0.7})
    assert (bare.value(FIELD), len(bare.notes())) == (0.7, 1)
    assert not bare.override({FIELD: "0.7 ha"}).notes()
    assert not extending("nepal/cash-transfer", land_unit="hectare").notes()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "unit"), [("nepal/insurance", "hectare"), ("malawi/baseline", "acre")])
def test_what_describe_prints_can_be_pasted_back(name, unit):
    scenario = extending(name, land_unit=unit)
    printed = dict(re.findall(r"^  (\S+) = (.*)$", describe_parameters(scenario), re.MULTILINE))
    pasted = {key: yaml.safe_load(printed[key]) for key in shown_units(scenario).declared}
    assert len(pasted) > 20
    again = scenario.override(pasted)
    for key in (key for key in pasted if scenario.value(key) is not None):
        assert again.value(key) == pytest.approx(scenario.value(key), rel=1e-11)
    assert not again.notes()


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(1e-4, 1e7), st.sampled_from(["ropani", "kg per ha", "{currency} per ropani"]), st.booleans())
def test_an_exact_amount_reads_back_as_itself(amount, declared, is_acre):
    text = ShownUnits("acre" if is_acre else "m2", "MZN", {"key": declared}).written("key", amount, exact=True)
    assert read_amount(float, text, declared, Range()) == pytest.approx(amount, rel=1e-11)


def test_an_amount_is_shown_in_the_scenarios_units():
    scenario = extending(land_unit="hectare", currency="MZN")
    assert ev.show_amount(56.5, "ropani", scenario) == f"{56.5 * ROPANI:.4g} ha"
    assert ev.show_amount(100, "{currency} per ropani", scenario) == f"{100 / ROPANI:,.0f} MZN per ha"
    assert ev.show_amount(100, "kg per ropani", extending()) == "100 kg per ropani"


@pytest.mark.slow
def test_check_and_the_odd_name_neither_ropani_nor_rupees(tmp_path):
    file = tmp_path / "site.yaml"
    file.write_text(
        "extends: [nepal/other-village, nepal/insurance]\nland_unit: ha\ncurrency: MZN\n"
        f"parameters: {{prices.exchange_rate: 0.3, {FIELD}: 0.07 ha, households.viable_farm_ropani: 3}}\n"
        f"changes: [{{from: 2016-01-01, set: {{{YIELD}: 50 kg per ropani}}}}]\n"
    )
    checked, odd = CliRunner().invoke(app, ["check", str(file)]).output, ev.odd(file)
    assert re.search(r"Land +[\d.]+ ha, ", checked)
    assert "whole fields of 0.07 ha" in odd
    assert "A field is 0.07 ha, about 700 square metres" in odd
    assert f"{YIELD} = {50 / ROPANI:.4g} kg per ha" in odd
    assert [line for line in (checked + odd).replace("from NPR", "").splitlines() if WORD.search(line)] == []


@pytest.mark.slow
def test_yields_are_drawn_per_hectare_and_results_are_unchanged():
    change = {"from": "2015-09-01", "set": {"households.viable_farm_ropani": "1 ha"}}
    usual = extending(steps=300, parameters=SMALL, changes=[change], record={"every": "year"})
    ours, theirs = (ev.Simulation(one).run() for one in (usual.override({"land_unit": "ha"}), usual))
    assert ours["yields"].equals(theirs["yields"])
    text, rows = drawn(yields(ours))
    assert "ropani" not in text
    assert rows["kg_per_ha"][0] == pytest.approx(ours["yields"]["kg_per_ropani"][0] / ROPANI, rel=1e-6)


@pytest.mark.slow
def test_malawi_is_shown_in_acres():
    results = ev.Simulation(extending("malawi/baseline", steps=1, land_unit="acre")).run()
    hectares = results["summary"]["forest_ha"].item()
    assert ("Forest at the end (acres)", *[f"{hectares / ACRE:,.0f}"] * 2) in headlines(results, results)
    assert drawn(forest(results))[1]["value"][-1] == pytest.approx(hectares / ACRE, rel=1e-6)
    sown = results["land_use"].filter(step=1)["area_ha"].sum()
    assert drawn(land_use(results))[1]["area_acres"].sum() == pytest.approx(sown / ACRE, rel=1e-6)


@pytest.mark.slow
def test_a_sweeps_figures_name_its_levels_in_hectares():
    vary = {FIELD: ["0.1 ha", "0.2 ha"], YIELD: ["1 t/ha", "2 t/ha"]}
    found = ev.sweep(extending(steps=1, replicates=2, land_unit="ha", parameters=SMALL, vary=vary), workers=1)
    assert found.manifest["notes"] == []
    texts = [drawn(figure(found, statistics=["village_cash"]))[0] for figure in (effects, convergence)]
    assert "0.1 ha to 0.2 ha" in texts[0]
    assert "1000 kg per ha to 2000 kg per ha" in texts[0]
    assert "crops.field_ropani 0.1 ha" in texts[1]
    assert not WORD.search("".join(texts).replace("NPR", ""))


@pytest.mark.slow
def test_both_sides_of_an_impact_have_it_and_it_is_no_difference():
    place = extending(steps=2, parameters=SMALL, shock=False)
    shock = extending(place, land_unit="acre", parameters={YIELD: "100 kg/acre"})
    found = ev.impact(shock, against=place, replicates=2, workers=1)
    assert found.manifest["scenario"]["land_unit"] == "acre"
    assert f"The first has {YIELD} = 100 kg per acre in place of" in " ".join(str(found).split())
    assert "land_unit" not in str(found)


def test_a_control_shows_the_unit_in_which_its_number_is_read():
    scenario = extending(land_unit="hectare", parameters={YIELD: "1.2 t/ha"})
    shown = shown_units(scenario)
    entry = as_shown(next(one for one in entries(scenario.parameters) if one.key == YIELD), shown)
    assert (entry.value, entry.declaration.unit) == (1200, "kg per ha")
    assert shown.renamed(FIELD) == "crops.field_ha"
    assert scenario.override({YIELD: shown.with_unit(YIELD, 900)}).value(YIELD) == pytest.approx(900 * ROPANI)


@pytest.mark.slow
def test_an_estimate_or_a_set_value_is_not_credited_to_the_paper():
    price, wage, rice = "crops.kinds.maize.price", "income.labour_wage", "crops.kinds.rice.price"
    scenario = extending(parameters={**SMALL, YIELD: 61, rice: extending().value(rice)})
    estimates = (
        Estimate(YIELD, 61, "crops.csv: the median of 46 harvests"),
        Estimate(price, scenario.value(price), "crops.csv: the median of 9 prices"),
        Estimate(wage, scenario.value(wage), "at the rate of exchange", is_converted=True),
    )
    scenario = attrs.evolve(scenario, estimates=estimates)
    sources = dict(re.findall(r"^\| `([\w.]+)` \|.*\| (.*) \|$", ev.odd(scenario), re.MULTILINE))
    for one in estimates:
        source = f"{'converted' if one.is_converted else 'estimated'}: {one.basis}"
        assert sources[one.key] == source
        assert describe_parameters(scenario, one.key).endswith(f"Source: {source}")
    assert "the source of your value" in sources[rice]
    assert "Table" not in sources[rice]
    assert "1 value is estimated or converted" in describe_differences(scenario)
