"""`describe --odd` tells what will run, and marks what only the author can tell."""

import re

import attrs
import polars as pl
import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import ecs_village as ev
from ecs_village.commands.main import app
from ecs_village.components import Household
from ecs_village.entities.components import HOME
from ecs_village.reports import markdown
from ecs_village.reports.odd import CONCEPTS, GAP, odd

pytestmark = pytest.mark.slow

NO_INPUT = "The model does not use input data to represent time-varying processes."
SMALL = {"chans": {"population.people": 200}, "midas": {"agents.count": 20}}


class Flood(ev.System):
    """Washes away the paddies.

    It spares <b>high</b> ground.
    """

    every = "year_end"

    def process(self, sim):
        sim.query(Household)


class Silent(ev.System):
    def process(self, sim):
        pass


class Toll(Silent):
    def __init__(self, cost=3, days=30):
        self.cost, self.days = cost, days


class Reader(Silent):
    def __init__(self, rain, prices):
        self.rain, self.prices = rain, prices


def section(text, title):
    return re.search(rf"^## [\d. ]*{title}.*?(?=^## |\Z)", text, re.DOTALL | re.MULTILINE)[0]


def of(**keys):
    return odd(ev.load_scenario({"extends": "nepal/baseline", **keys}))


@pytest.mark.parametrize("model", ["nepal", "chans", "malawi", "midas", "arid"])
def test_a_published_model_leaves_only_the_question_the_patterns_and_the_full_rules_to_write(model):
    scenario = ev.load_scenario(f"{model}/baseline").override(SMALL.get(model, {}))
    text = odd(scenario)
    told = "".join(section(text, title) for title in ("Entities", "Process", "Design", "Initial", "Input"))
    assert GAP not in told and [section(text, title).count(GAP) for title in ("Purpose", "Submodels")] == [2, 1]
    assert "Sensitivity to" not in text
    assert set(scenario.observer.publication.concepts) == set(CONCEPTS)
    assert re.findall(r"^\| \d+ \| (\w+)", section(text, "Process"), re.MULTILINE) == [s.name for s in scenario.systems]


def test_the_entities_are_counted_as_they_will_start():
    text = section(of(parameters={"population.households": 9}), "Entities")
    assert "### Households (9)" in text and "5,475 days, 2015-01-01 to 2029-12-31" in text


def test_a_users_system_appears_in_its_place_with_its_docstring():
    text = of(systems={"add": [{"use": Flood, "after": "CareerSystem"}, {"use": Silent}], "remove": ["CropSystem"]})
    assert "| 2 | Flood | Every year end | Washes away the paddies. |" in text
    assert r"It spares \<b\>high\</b\> ground." in section(text, "Submodels")
    assert f"{GAP}: what Silent does" in text and "### CropSystem" not in text
    differences = section(text, "Differences")
    assert "Flood is added to the schedule." in differences and "CropSystem is removed from" in differences


def test_a_changed_value_is_a_difference_and_is_not_credited_to_the_paper():
    text = of(parameters={"finance.interest_rate": 0.07})
    assert "| `finance.interest_rate` | `0.07` | `0.2` |" in section(text, "Differences")
    (row,) = re.findall(r"^\| `finance.interest_rate`.*", section(text, "Parameters"), re.MULTILINE)
    assert "`0.07`" in row and f"{GAP}: the source of your value" in row
    assert "has the same systems and values" in of()


def test_a_survey_is_initialisation_and_not_input_data():
    households = pl.DataFrame({"household": ["A", "B"], "land_ropani": [4, 9]})
    text = of(parameters={"population.survey.households": households})
    assert "population.survey.households" in (opening := section(text, "Initial")) and "who collected" in opening
    assert section(text, "Input").split("\n\n")[1:-1] == [NO_INPUT] and "### Households (2)" in text


def test_time_series_listed_files_and_dated_changes_are_input_data(tmp_path):
    (tmp_path / "rain.txt").write_text("1")
    change = {"from": "2016-01-01", "until": "2016-03-01", "set": {"income.labour_probability": 0}}
    drivers = {
        "crops.yields": {"parameters": {"crops.yields": pl.DataFrame({"year": [2015], "maize": [80]})}},
        "rain.txt": {"inputs": [str(tmp_path / "rain.txt")]},
        "2016-03-01": {"changes": [change]},
        "In the arm dry, 2016-01-01": {"arms": {"usual": {}, "dry": {"changes": [change]}}},
    }
    for expected, keys in drivers.items():
        text = of(**keys)
        assert expected in section(text, "Input") and NO_INPUT not in text and expected not in section(text, "Initial")
    assert "changed by date" in section(of(changes=[change]), "Parameters")


def test_a_table_is_listed_by_its_declared_use():
    places = pl.DataFrame({"place": ["a", "b"], "x": [0, 9], "y": [0, 0], "country": ["C1", "C2"], "state": ["s", "t"]})
    values = pl.DataFrame({"place": ["a", "b"], "layer": "layer_1", "value": [5, 6]})
    text = odd(
        ev.load_scenario("midas/baseline").override(SMALL["midas"] | {"places.table": places, "layers.table": values})
    )
    assert "| `places.table` |" in section(text, "Initial") and "| `layers.table` |" in section(text, "Input")
    bands, key = pl.DataFrame({"age": [0], "female": [0.1], "male": [0.1]}), "demography.migration.person_in"
    text = odd(
        ev.load_scenario("chans/baseline").override(
            SMALL["chans"] | {f"{key}.method": "histogram", f"{key}.table": bands}
        )
    )
    assert NO_INPUT in text and "### Tables of values" in section(text, "Parameters")


def test_the_scales_and_currency_are_the_runs_own():
    text = of(currency="KES", parameters={"crops.field_ropani": 2}, vary={"crops.field_ropani": [1, 2]})
    entities = section(text, "Entities")
    # A ropani is 74 feet square, which is 508.7 square metres.
    assert "A field is 2 ropani, about 1,017 square" in entities and "A field is 1 ropani, about 509" in entities
    assert "currency is KES" in entities and not re.search("NPR|rupee", text.replace(section(text, "Differences"), ""))
    malawi = odd(ev.load_scenario("malawi/baseline").override({"currency": "MWK", "village.households": 5}))
    assert "currency is MWK" in malawi and "USD" not in section(malawi, "Entities")
    assert "7 by 7 square cells" in odd(ev.load_scenario("arid/baseline").override({"landscape.side": 7}))


def test_no_folder_of_the_authors_is_published(tmp_path):
    (folder := tmp_path / "my _private_ [data]").mkdir()
    for name in ("a.csv", "b.csv"):
        (folder / name).write_text(f"household,goats\n{name},3\n")
    first, second = (str(folder / name) for name in ("a.csv", "b.csv"))
    text = of(
        parameters={"population.survey.households": first},
        vary={"population.survey.households": [first, second]},
        systems={"add": [{"use": Reader, "with": {"rain": str(folder / "c.csv"), "prices": r"C:\private\d.csv"}}]},
        inputs=[second],
    )
    assert "private" not in text and tmp_path.name not in text
    assert "`b.csv`" in section(text, "Initial") and "{rain: c.csv, prices: d.csv}" in text


def test_the_description_has_the_parts_that_the_protocol_asks_for():
    text = of()
    assert "(Grimm et al. 2006), as updated by Grimm et al. (2020)" in text
    assert (
        "| `Sex.kind` | one of female, male | static |" in text and "| `Plot.crop` | text, or none | dynamic |" in text
    )
    assert "in the order in which they were created" in section(text, "Process")
    assert "| Type and range |" in section(text, "Parameters") and section(text, "References").count("Grimm") == 2


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("nepal/earthquake", {"steps": 1500}),
        ("chans/baseline", {"steps": 36, "population.people": 200}),
        ("malawi/baseline", {"steps": 26, "village.households": 10}),
        ("midas/baseline", {"steps": 24, "agents.count": 20}),
        ("arid/baseline", {"steps": 10}),
    ],
)
def test_variables_that_are_called_static_do_not_change(name, values):
    sim = ev.Simulation(ev.load_scenario(name).override(values | {"record.every": "never"}))
    static = sim.scenario.observer.publication.static

    def state():
        return {
            (entity, type(one), field.name): repr(getattr(one, field.name))
            for entity, components in sim.entities().items()
            for one in components
            for field in attrs.fields(type(one))
            if {type(one).__name__, f"{type(one).__name__}.{field.name}"} & set(static) and field.name != HOME
        }

    before = state()
    sim.step(values["steps"] - 1)
    after = state()
    assert (kept := before.keys() & after.keys()) and [key for key in kept if before[key] != after[key]] == []


def test_an_arms_system_and_its_parameters_are_described():
    text = odd(ev.load_scenario("nepal/coping"))
    assert "Only in these arms: drought_transfer, earthquake_transfer." in text
    assert "`cash_transfer.amount`" in section(text, "Parameters")


def test_what_no_run_uses_is_said_to_be_idle():
    calm = of(parameters={"population.survey.households": pl.DataFrame({"household": ["A", "B"]})})
    assert "| EarthquakeSystem | Never: there is no earthquake |" in calm and "kills some animals" not in calm
    assert "| `earthquake." not in calm and "| `population.households`" not in calm
    for study in ({"vary": {"earthquake.enabled": [False, True]}}, {"arms": {"a": {}, "b": "nepal/earthquake"}}):
        assert "kills some animals" in (text := of(**study)) and "| `population.households`" in text


def test_a_mix_cites_the_paper_of_each_model_in_it():
    text = ev.odd("nepal/food-security")
    assert "Roxburgh" in text and "come FoodSecuritySystem" in text and "Dobbie" in section(text, "Purpose")
    assert "fuzzy rules" in section(text, "Differences") and "Dobbie" not in odd("nepal/cash-transfer")


def test_each_arms_arguments_are_given_with_their_defaults():
    arms = {"low": {"cost": 1}, "high": {"cost": 9}}
    text = of(arms={name: {"systems": {"add": [{"use": Toll, "with": given}]}} for name, given in arms.items()})
    assert "`{cost: 1, days: 30}` in low." in text and "`{cost: 9, days: 30}` in high." in text


def test_a_model_with_no_paper_has_a_gap_for_each_concept():
    text = odd(ev.load_scenario({"model": {"step": "year"}, "steps": 3, "systems": [{"use": Silent}]}))
    assert section(text, "Design").count(GAP) == len(CONCEPTS) and "## Differences" not in text


@pytest.mark.parametrize(
    "words", ["# a", "- b", "1. c", "*d* _e_ f_g", "<script>", "[h](i)", "a & &amp; \\ b", "$x$ |"]
)
def test_a_users_text_stays_text(words):
    page = MarkdownIt("commonmark").enable("table")
    for source in (markdown.text(words), markdown.table(["x"], [[words]])):
        inline = [token for token in page.parse(source) if token.type == "inline"][-1]
        assert [(child.type, child.content) for child in inline.children] == [("text", words)]


def test_the_command_writes_the_file_and_keeps_one_that_the_author_has_filled_in(tmp_path):
    file = tmp_path / "odd.md"
    command = ["describe", "nepal/earthquake", "--odd", "--set", "steps=365", "--out", str(file)]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert "365 days" in file.read_text("utf-8")
    file.write_text("mine")
    assert CliRunner().invoke(app, command).exit_code != 0 and file.read_text() == "mine"


def test_the_command_describes_a_study_over_the_sets_that_it_was_run_with():
    command = ["describe", "nepal/study", "--odd", "--set", "steps=365"]
    alone, over = (CliRunner().invoke(app, command + more).output for more in ([], ["--over", "nepal/uncertainty"]))
    assert ["The replicates are dealt out to" in text for text in (alone, over)] == [False, True]


def test_uncertain_values_and_scaled_tables_are_given_as_they_will_run():
    halved = {"from": "2015-02-01", "scale": {"income.salaries": 0.5}}
    given = {"extends": "nepal/baseline", "uncertainty": {"income.labour_wage": [919.5, 777]}, "changes": [halved]}
    lines = odd(given).splitlines()
    wage, salary = (
        next(one for one in lines[::-1] if f"| `income.{key}" in one) for key in ("labour_wage", "salaries")
    )
    assert "`777` to `919.5` over the sets" in wage and "changed by date" in salary
    assert any(GAP in line and "where those sets come from" in line for line in lines)
