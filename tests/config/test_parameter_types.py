"""A `Literal` works wherever an enum does, and a type that cannot be set is refused clearly."""

import typing
from collections.abc import Mapping
from typing import Literal

import attrs
import pytest
from villages import village

import ecs_village as ev
from ecs_village.config.descriptions import describe_parameters
from ecs_village.model.parameters import entries
from ecs_village.output.shown_units import ShownUnits
from ecs_village.reports.controls import control, setting


def declared(default):
    return ev.parameter(default, about="Who is paid", source="assumed")


@attrs.frozen
class Aid(ev.Parameters):
    rule: Literal["none", "poorest", "Land-less"] = declared("none")
    months: Literal[1, 3, 12] | None = declared(3)
    answer: Literal["yes", "no", "2"] = declared("no")
    order: tuple[Literal["sell", "borrow"], ...] = declared(("sell",))
    by_ward: Mapping[Literal["east", "west"], Literal["all", "some"]] = declared({"east": "all"})


class Helping(ev.System):
    parameter_groups = {"aid": Aid}

    def process(self, sim):
        sim.measure("is_for_the_poorest", int(sim.parameters.aid.rule == "poorest"))


def helped(system=Helping, **keys):
    return village(2, 1, systems={"add": [{"use": system}]}, **keys)


@pytest.mark.parametrize(
    ("key", "given", "value"),
    [
        ("rule", " Poorest ", "poorest"),
        ("rule", "land less", "Land-less"),
        ("months", "12", 12),
        ("months", 1.0, 1),
        ("months", None, None),
        ("answer", 2, "2"),
        ("order", ["borrow", "sell"], ("borrow", "sell")),
        ("by_ward", {"west": "some"}, {"east": "all", "west": "some"}),
    ],
)
def test_a_choice_is_accepted_as_people_write_it(key, given, value):
    assert repr(getattr(helped().override({f"aid.{key}": given}).parameters.aid, key)) == repr(value)


@pytest.mark.parametrize(
    ("key", "given", "choices"),
    [("rule", "richest", '"none", "poorest"'), ("months", 2, "1, 3, 12"), ("months", True, "1, 3, 12")],
)
def test_another_value_is_refused_with_the_choices(key, given, choices):
    with pytest.raises(ev.ScenarioError, match=f'"aid.{key}" cannot be .*{choices}'):
        helped().override({f"aid.{key}": given})


def test_choices_are_described():
    assert "(none, poorest, Land-less)" in describe_parameters(helped(), "aid.rule")
    assert "(1, 3, 12, or null)" in describe_parameters(helped(), "aid.months")


@pytest.mark.slow
def test_choices_are_read_from_a_file_and_from_a_manifest(tmp_path):
    (tmp_path / "aid.yaml").write_text(
        f"extends: nepal/baseline\nsteps: 1\nsystems: {{add: ['{__name__}:Helping']}}\n"
        "parameters: {aid: {rule: none, answer: yes, months: 12}}\n"
    )
    ev.Simulation(tmp_path / "aid.yaml").run().write(tmp_path / "out")
    assert ev.load_scenario(ev.read_results(tmp_path / "out").manifest["scenario"]).parameters.aid == Aid(
        answer="yes", months=12
    )


@pytest.mark.slow
def test_choices_are_varied():
    summary = ev.sweep(helped(vary={"aid.rule": ["none", "poorest"]}, replicates=1), workers=1)["summary"]
    assert summary["is_for_the_poorest"].to_list() == [0, 1]


@pytest.mark.parametrize(("key", "choice"), [("rule", "none"), ("rule", "poorest"), ("months", 12), ("answer", "yes")])
def test_the_explorer_offers_a_menu(key, choice):
    entry = next(one for one in entries(helped().parameters) if one.key == f"aid.{key}")
    assert f'<option value="{choice}"' in str(control("menu", entry, ShownUnits()))
    is_moved, value = setting(entry, str(choice))
    assert is_moved == (choice != entry.value)
    assert helped().override({entry.key: value}).value(entry.key) == choice


def bringing(kind, default):
    group = attrs.frozen(type("Odd", (ev.Parameters,), {"__annotations__": kind, "x": declared(default)}))
    return type("Bringing", (ev.System,), {"parameter_groups": {"odd": group}, "process": lambda self, sim: None})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "default", "given"),
    [
        (list[float], (), [1.0]),
        (list, (), "a"),
        (set[str], (), "a"),
        (typing.Tuple, (), [1]),  # noqa: UP006
        (typing.Mapping, {"a": 1}, 3),
        (dict, {"a": 1}, 3),
        (complex, 1, 2),
        (typing.NewType("Rupees", float), 1, 2),
    ],
)
def test_another_type_runs_with_its_default_and_is_refused_clearly_when_set(kind, default, given):
    scenario = helped(bringing({"x": kind}, default))
    assert ev.Simulation(scenario).run()["summary"].height == 1
    assert "odd.x" in describe_parameters(scenario, "odd")
    with pytest.raises(ev.ScenarioError, match=r'"odd\.x" is declared as .* cannot set\. Declare it as'):
        scenario.override({"odd.x": given})


@pytest.mark.parametrize(("kind", "message"), [({}, "Odd.x needs a type"), ({"x": "Flaot"}, "Odd cannot be read")])
def test_a_missing_or_misspelt_type_is_refused(kind, message):
    with pytest.raises(ev.VillageError, match=message):
        helped(bringing(kind, 1))


def test_a_value_of_several_types_takes_the_first_that_it_suits():
    scenario = helped(bringing({"x": int | str}, 1))
    assert [scenario.override({"odd.x": given}).value("odd.x") for given in (2, "two")] == [2, "two"]
