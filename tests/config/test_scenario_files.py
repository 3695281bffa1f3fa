"""Scenario files as people save them, `extends`, `override`, and the resolved scenario."""

import codecs
import json
import pickle
from datetime import date

import numpy as np
import pytest
import yaml

import ecs_village as ev

TEXT = """\
extends: nepal/baseline  # the paper's village
description: Café study
steps: 730

parameters:
  finance:
    interest_rate: 0.1
changes:
  - {from: 2015-03-24, until: 2015-07-21, set: {income.labour_probability: 0}}
"""


@pytest.fixture(scope="module")
def baseline():
    return ev.load_scenario("nepal/baseline")


def load(tmp_path, content, name="study.yaml"):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ev.load_scenario(path)


SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16 from Notepad": codecs.BOM_UTF16_LE + TEXT.replace("\n", "\r\n").encode("utf-16-le"),
    "utf-16, big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "indented with tabs": TEXT.replace("  ", "\t"),
    "tabs after colons and at line ends": TEXT.replace(": ", ":\t").replace("\n", "\t\n"),
    "no-break spaces": TEXT.replace("  ", "\u00a0\u00a0"),
    "document markers": f"---\n{TEXT}...\n",
    "indented as a whole": "".join(f"    {line}" for line in TEXT.splitlines(keepends=True)),
    "JSON": json.dumps(yaml.safe_load(TEXT), default=str, indent="\t"),
}


@pytest.mark.slow
@pytest.mark.parametrize("saved", SAVED)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, saved):
    scenario = load(tmp_path, SAVED[saved])
    assert (scenario.description, scenario.steps, scenario.parameters.finance.interest_rate) == ("Café study", 730, 0.1)
    assert scenario.to_dict()["changes"] == [
        {"from": "2015-03-24", "until": "2015-07-21", "set": {"income.labour_probability": 0}}
    ]


def test_a_windows_code_page_is_read_with_a_warning_that_shows_the_guess(tmp_path):
    with pytest.warns(ev.VillageWarning, match='study.yaml:2: not UTF-8, so read as Windows-1252: "é"'):
        assert load(tmp_path, TEXT.encode("cp1252")) == load(tmp_path, TEXT)


def test_a_code_page_that_shows_only_in_comments_needs_no_warning(tmp_path):
    assert load(tmp_path, "extends: nepal/baseline  # Café\nsteps: 7\n".encode("cp1252")).steps == 7


def test_line_numbers_are_the_editors_whatever_the_line_ends(tmp_path):
    with pytest.raises(ev.VillageError, match=r"study\.yaml:7: "):
        load(tmp_path, TEXT.replace("interest", "intrest").replace("\n", "\r\n").encode("utf-16"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        *(("expenses.funeral", text, 100_000.0) for text in ("1E+5", "100,000", "1,00,000", "100 000", "100_000")),
        *(("finance.interest_rate", text, 0.07) for text in ("7%", "7 %", ".07", '"0.07"', "'7%'", "7e-2")),
        *(("population.households", text, 140) for text in ("140.0", '"140"', "1.4e2", "0140")),
        *(("earthquake.enabled", text, True) for text in ("yes", "Yes", "TRUE", "on", '"true"', "1")),
        *(("finance.villagers_pay_interest", text, False) for text in ("no", "NO", "off", '"false"', "0")),
        *(("earthquake.date", text, date(2016, 5, 2)) for text in ("2016-05-02", '"2016-05-02"', "2016/5/2")),
        ("expenses.festival_days", "[14,30, '89']", (14, 30, 89)),
    ],
)
def test_a_value_as_people_write_it(tmp_path, key, written, meant):
    value = load(tmp_path, f"extends: nepal/baseline\nparameters:\n  {key}: {written}").value(key)
    assert (value, type(value)) == (meant, type(meant))


def test_a_choice_may_have_capitals_and_spaces(baseline):
    high = baseline.override({"crops.variability": "High"})
    assert high.value("crops.variability") == "high"
    assert high.override({"crops.variability": "status quo"}) == baseline


def test_anchors_and_merges_work(tmp_path):
    text = "extends: nepal/baseline\nparameters:\n  crops.kinds:\n    rice: &dear {price: 40, seed_kg: 2}\n"
    kinds = load(tmp_path, text + "    wheat: {<<: *dear, price: 50}").parameters.crops.kinds
    assert (kinds["rice"].price, kinds["wheat"].price, kinds["wheat"].seed_kg) == (40, 50, 2)


def test_extends_is_relative_to_the_file_and_keeps_what_is_not_restated(tmp_path):
    load(tmp_path, TEXT, "our files/base.yaml")
    text = "extends: ../our files/base.yaml\nparameters: {finance: {forecast_days: 90}}\n"
    text += "changes: [{from: 2016-01-01, set: {income.pension: 0}}]"
    scenario = load(tmp_path, text, "अध्ययन [1]/study.yaml")
    finance = scenario.parameters.finance
    assert (scenario.steps, finance.interest_rate, finance.forecast_days) == (730, 0.1, 90)
    assert [change["from"] for change in scenario.to_dict()["changes"]] == ["2015-03-24", "2016-01-01"]


def test_sections_left_empty_change_nothing(tmp_path, baseline):
    scenario = load(tmp_path, "extends: nepal/baseline\nparameters:\n  finance:\nsystems:\n  add:\nchanges:\nvary:\n")
    assert scenario == ev.load_scenario({"extends": baseline})
    assert scenario.parameters == baseline.parameters and scenario.systems == baseline.systems


def test_override_gives_a_new_scenario_and_leaves_the_old(baseline):
    values = {"steps": np.int64(730), "finance.interest_rate": np.float64(0.1), "record.every": "month"}
    changed = baseline.override(values)
    assert {key: changed.value(key) for key in values} == values
    assert changed != baseline == ev.load_scenario("nepal/baseline")


def test_parameters_cannot_be_changed_in_place(baseline):
    with pytest.raises(AttributeError):
        baseline.parameters.finance.interest_rate = 0.5
    with pytest.raises(TypeError, match="override"):
        baseline.parameters.food.staples_kg["rice"] = 1


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("population.households", 14),
        ("earthquake.enabled", False),
        ("fertility.rate", 2.1),
        ("crops.variability", "status_quo"),
        ("finance.interest_rate", 0.2),
        ("income.labour_probability", 0.19),
        ("income.labour_wage", 500),
        ("expenses.other_food", 52),
        ("expenses.other_living", 27),
        ("expenses.school", 400),
        ("expenses.college", 800),
        ("expenses.festival", 200),
        ("expenses.wedding_gift", 100_000),
        ("expenses.funeral", 200_000),
    ],
)
def test_the_fixed_parameter_names(baseline, key, value):
    assert baseline.value(key) == value


ELABORATE = {
    "extends": "nepal/earthquake",
    "steps": 40,
    "seed": 2**62 + 1,
    "parameters": {
        "population.households": 2,
        "crops.kinds.cauliflower": None,
        "crops.kinds.lentil": {"use": "cash", "planting_day": 9, "harvest_day": 30, "standard_yield": 50, "price": 90},
        "livestock.kinds.chickens.eggs": None,
        "livestock.kinds.goats.feed_kg": {"maize": None, "millet": None},
        "mortality.male.table": [[0, 1], [90, 0]],
        "earthquake.date": date(2015, 1, 20),
    },
    "systems": {
        "remove": ["PolytunnelSystem"],
        "add": [{"use": "IncomeSystem", "name": "Twice", "after": "CropSystem"}],
    },
    "changes": [{"from": date(2015, 1, 5), "set": {"crops.variability": "high", "income.salaries.abroad": 1e4}}],
    "record": {"every": "month"},
    "replicates": 3,
    "vary": {"earthquake.date": [date(2015, 1, 20), "2015-01-21"], "crops": {"variability": ["high", "status_quo"]}},
}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["nepal/baseline", "nepal/earthquake", "nepal/text-prices", ELABORATE])
def test_the_resolved_scenario_loads_back_through_json_and_yaml(tmp_path, source):
    scenario = ev.load_scenario(source)
    data = scenario.to_dict()
    for again in (
        ev.load_scenario(json.loads(json.dumps(data))),
        load(tmp_path, yaml.safe_dump(data, sort_keys=False)),
    ):
        assert again == scenario
        assert again.parameters == scenario.parameters


def test_the_resolved_scenario_holds_a_changes_values_as_numbers():
    changes = [{"from": "2015-03-24", "set": {"finance.interest_rate": "10%"}}]
    (change,) = ev.load_scenario({"extends": "nepal/baseline", "changes": changes}).to_dict()["changes"]
    assert change["set"] == {"finance.interest_rate": 0.1}


def test_a_scenario_can_be_pickled_for_another_process():
    scenario = ev.load_scenario(ELABORATE)
    assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.slow
def test_the_manifest_alone_reproduces_a_run(tmp_path):
    ev.Simulation(ELABORATE, seed=9).run().write(tmp_path)
    stored = ev.read_results(tmp_path)
    assert ev.Simulation(stored.manifest["scenario"]).run() == stored
