"""A faulty scenario is refused before day 1, with its file, its line and the way out."""

import pytest
from toy_model import toy_scenario

import ecs_village as ev

BASE = "extends: nepal/baseline\n"


def refusal(tmp_path, text):
    path = tmp_path / "study.yaml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(ev.VillageError) as error:
        ev.load_scenario(path)
    return str(error.value)


def assert_refused(tmp_path, text, line, advice):
    message = refusal(tmp_path, text)
    assert message.startswith(f"{tmp_path / 'study.yaml'}:{line}: ")
    assert advice in message


def test_the_message_names_the_place_the_cause_and_the_way_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(f"# A study\n{BASE}\nsteps: 9\nparameters:\n  finance:\n    intrest_rate: 0.1")
    with pytest.raises(ev.VillageError) as error:
        ev.load_scenario("study.yaml")
    expected = 'study.yaml:7: unknown parameter "finance.intrest_rate". Did you mean "finance.interest_rate"?'
    assert str(error.value) == expected


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        ("step: 10", 2, 'Did you mean "steps"?'),
        ("Parameters: {}", 2, 'Did you mean "parameters"?'),
        ("record:\n  evry: month", 3, 'Did you mean "every"?'),
        ("parameters:\n  finanse:\n    interest_rate: 0.1", 4, 'Did you mean "finance.interest_rate"?'),
        ("parameters:\n  interest_rate: 0.1", 3, 'Did you mean "finance.interest_rate"?'),
        ("parameters:\n  income:\n    interest_rate: 0.1", 4, 'Did you mean "finance.interest_rate"?'),
        ("parameters:\n  steps: 10", 3, "top of the file"),
        ("parameters:\n  crops.kinds.potatoe.price: 30", 3, 'Did you mean "crops.kinds.potato"?'),
        ("parameters:\n  income.salaries.salaried1: 30", 3, 'Did you mean "salaried_1"?'),
        ("parameters:\n  food.staples_kg.rise: 0.3", 3, 'Did you mean "rice"?'),
        ("systems:\n  removes: [CropSystem]", 3, 'Did you mean "remove"?'),
        ("systems:\n  remove:\n    - CropSystem\n    - QuakeSystem", 5, 'Did you mean "EarthquakeSystem"?'),
        ("systems:\n  replace:\n    IncomSystem: CropSystem", 4, 'Did you mean "IncomeSystem"?'),
        ("systems:\n  add:\n    - use: CropSystem\n      name: Again\n      after: Income", 6, '"IncomeSystem"?'),
        ("systems:\n  add:\n    - use: CropSystem\n      afer: IncomeSystem", 5, 'Did you mean "after"?'),
        ("changes:\n  - from: 2020-01-01\n    untill: 2020-02-01", 4, 'Did you mean "until"?'),
        ("changes:\n  - from: 2020-01-01\n    set:\n      income.labor_wage: 1", 5, '"income.labour_wage"?'),
        ("vary:\n  earthquake.enable: [false, true]", 3, 'Did you mean "earthquake.enabled"?'),
    ],
)
def test_an_unknown_key(tmp_path, text, line, advice):
    assert_refused(tmp_path, BASE + text, line, advice)


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        ("steps: 10\nseed: 1\nsteps: 20", 4, "also on line 2"),
        ("parameters:\n  finance: {interest_rate: 0.1}\n  finance: {forecast_days: 30}", 4, "also on line 3"),
        ("parameters:\n  finance: {interest_rate: 0.1}\n  finance.interest_rate: 0.3", 4, "study.yaml:3"),
        ("parameters:\n  income.salaries:\n    abroad: 1\n    Abroad: 2", 5, "repeated"),
        ("systems:\n  add:\n    - CropSystem", 4, "another `name`"),
        ("vary:\n  fertility.rate:\n    - 2\n    - 2.0", 5, "twice"),
    ],
)
def test_a_repeated_key(tmp_path, text, line, advice):
    assert_refused(tmp_path, BASE + text, line, advice)


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("finance.interest_rate: high", "must be a number"),
        ("finance.interest_rate: 0,1", "with a point"),
        ("finance.interest_rate: true", "must be a number"),
        ("finance.interest_rate: nan", "must be a number"),
        ("finance.interest_rate: [0.1, 0.2]", "not a list"),
        ("finance.interest_rate: {low: 0.1}", "takes a single value"),
        ("finance.interest_rate:", "has no value"),
        ("finance: 0.1", '"finance.interest_rate"'),
        ("expenses.funeral: 20%", "must be a number"),
        ("expenses.funeral: 1e999", "must be a number"),
        ("expenses.festival_days: 14", "square brackets"),
        ("population.households: 14.5", "whole number"),
        ("earthquake.enabled: maybe", "true or false"),
        ("earthquake.date: 25/04/2015", "year first"),
        ("earthquake.date: 2015-04-31", "no such day"),
        ("earthquake.loans: [[1, 300,000]]", "comma"),
        ("crops.variability: hihg", 'Did you mean "high"?'),
        ("finance.interest_rate: -0.1", "must be 0 to"),
        ("income.labour_probability: 19", "For 19%, write 0.19"),
        ("income.labour_probability: 101%", "must be 0 to 1"),
        ("population.households: 0", "must be 1 to"),
        ("expenses.festival_days: [14, 366]", "must be 1 to 365"),
        ("earthquake: {enabled: true, date: 2014-04-25}", "before the run starts"),
    ],
)
def test_a_mistyped_or_out_of_range_parameter(tmp_path, setting, advice):
    assert_refused(tmp_path, f"{BASE}parameters:\n  fertility.rate: 2\n  {setting}\n  income.pension: 1", 4, advice)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("steps: -1", "must be 0 to"),
        ("steps: 15 years", "must be a number"),
        ("steps:", "has no value"),
        ("replicates: 0", "must be 1 to"),
        ("record: month", "every"),
        ("record: {every: monthly}", 'Did you mean "month"?'),
        ("parameters: [finance.interest_rate]", "names with values"),
        ("systems: CropSystem", "replace, add, remove"),
        ("systems: {replace: [CropSystem]}", "takes pairs"),
        ("systems: {add: [{after: CropSystem}]}", "needs `use`"),
        ("vary: {fertility.rate: 2}", "list of values"),
        ("vary: {fertility.rate: [2, -2]}", "must be 0 to"),
        ("vary: {seed: [1, 2]}", "cannot be varied"),
        ("changes: [{from: 2020-03-24}]", "needs `from` and `set`"),
        ("changes: [{from: 2020, set: {income.pension: 0}}]", "2020-03-24"),
        ("changes: [{from: 2020-03-24, until: 2020-03-23, set: {income.pension: 0}}]", "before `from`"),
        ("changes: [{from: 2010-03-24, until: 2011-03-23, set: {income.pension: 0}}]", "before the run starts"),
        ("changes: [{from: 2020-02-29, until: 2020-02-29, set: {income.pension: 0}}]", "changes nothing"),
        ("changes: [{from: 2020-03-24, set: {income.labour_probability: 2}}]", "must be 0 to 1"),
        ("changes: [{from: 2020-03-24, set: {crops.kinds.potato: null}}]", "cannot add or remove"),
        ("changes: [{from: 2020-03-24, set: {steps: 5}}]", "steps"),
    ],
)
def test_a_faulty_section(tmp_path, text, advice):
    assert_refused(tmp_path, f"{BASE}seed: 1\n{text}", 3, advice)


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        ("", 1, "extends: nepal/baseline"),
        ("steps: 10", 1, "extends: nepal/baseline"),
        ("- extends: nepal/baseline", 1, "`key: value` pairs"),
        ("seed: 1\nextends: nepal/basline", 2, 'Did you mean "nepal/baseline"?'),
        ("extends: [nepal/baseline, 5]", 1, "a bundled name or a path"),
        ("seed: 1\nextends: study.yaml", 2, "circular"),
        (f"{BASE}parameters:\n  finance: {{interest_rate: 0.1\nsteps: 3", 4, "from line 3"),
        (f"{BASE}parameters:\n  finance:\n\t\tinterest_rate: 0.1", 4, "spaces or with tabs"),
        (f"{BASE}---\n{BASE}", 3, "second document"),
        (f"{BASE}parameters: &loop {{finance: *loop}}", 2, "nested more deeply"),
    ],
)
def test_a_faulty_file(tmp_path, text, line, advice):
    assert_refused(tmp_path, text, line, advice)


def test_a_circle_of_extends_is_spelt_out(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b.yaml")
    (tmp_path / "b.yaml").write_text("seed: 2\nextends: ./a.yaml")
    message = refusal(tmp_path, "extends: a.yaml")
    assert message.startswith(f"{tmp_path / 'b.yaml'}:2: `extends` is circular")
    assert f"{tmp_path / 'a.yaml'} -> {tmp_path / 'b.yaml'} -> {tmp_path / 'a.yaml'}" in message


def test_a_fault_in_an_extended_file_is_placed_in_that_file(tmp_path):
    (tmp_path / "base.yaml").write_text(f"{BASE}\nstepz: 3")
    assert refusal(tmp_path, "extends: base.yaml").startswith(f"{tmp_path / 'base.yaml'}:3: ")


@pytest.mark.parametrize("tag", ["!!python/object/apply:os.mkdir [{}]", "!!python/name:os.mkdir", "!include {}"])
def test_a_yaml_tag_is_refused_and_runs_nothing(tmp_path, tag):
    assert_refused(tmp_path, f"{BASE}description: {tag.format(tmp_path / 'made')}", 2, "only plain values")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("use", "advice"),
    [
        ("os:mkdir", "not a subclass of ecs_village.System"),
        ("pathlib:Path", "not a subclass of ecs_village.System"),
        ("esper:Processor", "not a subclass of ecs_village.System"),
        ("ecs_village.components:Herd", "not a subclass of ecs_village.System"),
        ("CropSistem", 'Did you mean "CropSystem"?'),
        ("CashTransfer", '"module:Class"'),
        ("no_such_study:CashTransfer", 'no module "no_such_study"'),
        ("my study:CashTransfer", '"my_study:MySystem"'),
    ],
)
def test_use_names_only_a_system(tmp_path, use, advice):
    made = tmp_path / "made"
    assert_refused(tmp_path, f"{BASE}systems:\n  add:\n    - use: {use}\n      with: {{path: {made}}}", 4, advice)
    assert not made.exists()


@pytest.mark.parametrize("source", [None, 5, ["nepal/baseline"], "", "nepal", "no/such/file.yaml", b"nepal/baseline"])
def test_something_that_is_no_scenario_is_refused(source):
    with pytest.raises(ev.VillageError, match="bundled"):
        ev.load_scenario(source)


def test_a_spreadsheet_given_as_a_scenario_is_refused(tmp_path):
    path = tmp_path / "survey.xlsx"
    path.write_bytes(b"PK\x03\x04" + bytes(range(256)))
    with pytest.raises(ev.VillageError, match=r"survey\.xlsx"):
        ev.load_scenario(path)


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ({"finance.intrest_rate": 0.1}, 'Did you mean "finance.interest_rate"'),
        ({"step": 10}, 'Did you mean "steps"'),
        ({"finance.interest_rate": float("nan")}, "must be a number"),
        ({"expenses.funeral": 10**400}, "must be"),
        ({"finance": [0.1]}, "group of parameters"),
        ("steps=10", "names with values"),
    ],
)
def test_a_faulty_override_is_refused(values, advice):
    with pytest.raises(ev.VillageError, match=advice):
        ev.load_scenario("nepal/baseline").override(values)


def test_a_parameter_class_without_its_decorator_is_refused():
    class Undecorated(ev.Parameters):
        homes: int = ev.parameter(2, about="At the start", source="assumed")

    scenario = toy_scenario()
    scenario["model"]["parameters"] = Undecorated
    with pytest.raises(ev.VillageError, match=r"attrs\.frozen"):
        ev.load_scenario(scenario)
