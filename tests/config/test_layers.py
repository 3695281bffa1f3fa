"""A scenario is an ordered list of layers, over random chains of files, lists, changes, sets and schedule edits."""

import contextlib
import json
import tempfile
import warnings

import layered
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layered import actual, chain, expected, folders, own

import ecs_village as ev
from ecs_village.config.descriptions import describe_parameters, describe_scenario
from ecs_village.config.loading import run_over
from ecs_village.config.scenario import variant
from ecs_village.config.twins import twin_of
from ecs_village.experiments.impacts.impact import _as_arms
from ecs_village.experiments.sweeps import replicated, varied_arms
from ecs_village.files.documents import Place

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@contextlib.contextmanager
def written(files):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings(action="ignore"):
        layered.write(files)
        yield


def from_manifest(scenario):
    return ev.load_scenario(json.loads(json.dumps(scenario.to_dict())))


def cash_by_arm(study):
    """Run each job of a sweep in this process, with enough replicates to meet every set."""
    study = study.override({"replicates": max(map(len, study.uncertainty.values()), default=1)})
    design, found = replicated(study, varied_arms(study), {}), {name: [] for name in study.arms}
    for job in map(design.job, range(design.runs)):
        run = ev.Simulation(variant(study, job.arm, {**job.settings, "seed": job.seed}, Place("test"))).run()
        found[job.arm].append(run["summary"]["cash"].item())
    return found


@pytest.mark.slow
@seeded
@given(folders(), layered.values)
def test_each_file_is_applied_once_and_in_the_order_written(files, later):
    with written(files):
        for name in own(files):
            wanted = expected(files, chain(files, name))
            assert actual(ev.load_scenario(name)) == wanted
            assert actual(ev.load_scenario(name).override(later)) == wanted | {"values": wanted["values"] | later}


@pytest.mark.slow
@seeded
@given(folders(), layered.values, layered.values, st.data())
def test_an_arm_has_the_studys_layers_and_then_those_that_the_study_lacks(files, in_study, later, data):
    parent, named = (data.draw(st.sampled_from(own(files))) for _ in range(2))
    files["study.yaml"] = {"extends": parent, "parameters": in_study, "changes": [], "arms": {"x": named}}
    files["later"] = {"parameters": later, "changes": []}
    with written(files):
        arm = ev.load_scenario("study.yaml").override(later).arm("x")
        assert actual(arm) == expected(
            files, dict.fromkeys([*chain(files, "study.yaml"), "later", *chain(files, named)])
        )


@pytest.mark.slow
@settings(seeded, max_examples=30)
@given(folders(most=4), layered.values, layered.values, st.booleans(), st.data())
def test_a_stressor_that_never_strikes_has_no_effect_however_its_arm_is_written(files, in_study, later, stored, data):
    village = data.draw(st.sampled_from(own(files)))
    part = data.draw(st.sampled_from(chain(files, village)))
    files["joined.yaml"] = {"extends": [part, "never.yaml"]}
    files["child.yaml"] = layered.NEVER | {"extends": part}
    with written(files):
        arms = {
            "usual": {},
            "by_name": part,
            "alone": "never.yaml",
            "list": [part, "never.yaml"],
            "backwards": ["never.yaml", part],
            "joined": "joined.yaml",
            "child": "child.yaml",
            "inline": {"changes": layered.NEVER["changes"]},
            "object": ev.load_scenario("joined.yaml").override({"steps": 2, "seed": 9}),
            "manifest": from_manifest(ev.load_scenario("child.yaml")),
        }
        study = ev.load_scenario({"extends": village, "parameters": in_study, "arms": arms}).override(later)
        found = cash_by_arm(from_manifest(study) if stored else study)
        assert found == dict.fromkeys(arms, found["usual"])


@pytest.mark.slow
@settings(seeded, max_examples=40)
@given(folders(most=4), layered.values, st.booleans(), st.data())
def test_nor_has_it_any_against_its_default_twin(files, later, has_sets, data):
    files = {
        name: one | ({"shock": False} if name in own(files) and one.get("shock") else {}) for name, one in files.items()
    }
    village = data.draw(st.sampled_from(own(files)))
    forms = [{"extends": [village, "never.yaml"]}, {"extends": ["never.yaml", village]}]
    forms += [layered.NEVER | {"extends": village}, {"extends": village, "changes": layered.NEVER["changes"]}]
    files["shock.yaml"] = data.draw(st.sampled_from(forms)) | ({"uncertainty": {"b": [71, 72]}} if has_sets else {})
    with written(files):
        study = _as_arms([ev.load_scenario("shock.yaml").override(later)], None)
        over = data.draw(
            st.sampled_from(
                [None, pl.DataFrame({"a": [81, 82]}), {"extends": "model.yaml", "uncertainty": {"a": [81, 82]}}]
            )
        )
        twin, shocked = cash_by_arm(from_manifest(run_over(study, over))).values()
        assert twin == shocked


@pytest.mark.slow
@seeded
@given(folders())
def test_the_twin_lacks_the_declared_shocks_and_an_undeclared_last_file(files):
    last = own(files)[-1]
    files[last]["changes"].append({"from": 2, "scale": {"a": 2}})
    names = chain(files, last)
    kept = [name for name in names if not files[name].get("shock", name == last)]
    with written(files):
        twin = twin_of(ev.load_scenario(last)) or ev.load_scenario(last)
        assert actual(twin) == expected(files, kept)


@pytest.mark.slow
@seeded
@given(folders(), layered.values, st.data())
def test_a_scenario_from_its_manifest_behaves_as_the_original_does(files, later, data):
    name, other = (data.draw(st.sampled_from(own(files))) for _ in range(2))
    with written(files):
        original = ev.load_scenario(name).override(later)
        copy = from_manifest(original)
        assert copy == original and copy.to_dict() == original.to_dict() and twin_of(copy) == twin_of(original)
        for use in (
            lambda one: {"extends": one, "parameters": {"loss": 5}},
            lambda one: {"extends": [other, one]},
            lambda one: {"extends": [one, other]},
            lambda one: {"extends": one, "arms": {"x": [one, "never.yaml"], "y": other}},
            lambda one: {"extends": other, "arms": {"x": {}, "y": one}},
        ):
            ours, theirs = ev.load_scenario(use(copy)), ev.load_scenario(use(original))
            assert ours == theirs and twin_of(ours) == twin_of(theirs)


@pytest.mark.slow
@seeded
@given(folders(), layered.values, st.booleans())
def test_describe_names_the_file_that_set_each_value(files, later, stored):
    last = own(files)[-1]
    with written(files):
        scenario = ev.load_scenario(last).override(later)
        scenario = from_manifest(scenario) if stored else scenario
    for key in layered.KEYS:
        setters = [name for name in chain(files, last) if key in files[name].get("parameters", {})]
        source = "set at override" if key in later else f"set at {setters[-1]}:" if setters else "assumed"
        assert f"Source: {source}" in describe_parameters(scenario, key)
    lines = describe_scenario(scenario).partition("Dated changes\n")[2].partition("\n\n")[0].splitlines()
    wanted = [name for name in chain(files, last) for _ in files[name].get("changes", ())]
    assert [line.rpartition("set at ")[2].partition(":")[0] for line in lines] == wanted


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Write files beside model.yaml and never.yaml. Each extends the model unless it says otherwise."""
    monkeypatch.chdir(tmp_path)
    layered.write({"model.yaml": layered.MODEL, "never.yaml": layered.NEVER})
    return lambda **files: layered.write({f"{k}.yaml": {"extends": "model.yaml"} | v for k, v in files.items()})


def names(scenario):
    return [spec.name for spec in scenario.systems]


def gift(name, **where):
    return {"use": "layered:Gift", "name": name, **where}


def test_a_value_that_is_set_to_its_default_still_names_its_file(folder):
    folder(site={"parameters": {"a": 1}})
    assert "set at site.yaml:3, to the default" in describe_parameters(ev.load_scenario("site.yaml"), "a")


def test_a_system_keeps_its_place_when_another_file_removes_the_one_beside_it(folder):
    folder(
        without={"systems": {"add": [gift("Last")], "remove": ["Spare"]}},
        beside={"systems": {"add": [gift("After", after="Spare"), gift("Before", before="Spare")]}},
    )
    assert names(ev.load_scenario({"extends": ["without.yaml", "beside.yaml"]})) == ["Pay", "Before", "After", "Last"]


def test_two_files_may_make_the_same_edit(folder):
    same = {"systems": {"add": [gift("New")], "remove": ["Spare"]}}
    folder(one=same, other=same)
    assert names(ev.load_scenario({"extends": ["one.yaml", "other.yaml"]})) == ["Pay", "New"]
    gone = {"extends": "nepal/baseline", "parameters": {"crops.kinds.cauliflower": None}}
    both = ev.load_scenario({"extends": [ev.load_scenario(gone), ev.load_scenario(gone | {"steps": 1})]})
    assert "cauliflower" not in both.parameters.crops.kinds


def test_a_whole_list_and_only_discard_just_what_their_own_file_extends(folder):
    change = {"from": 2, "set": {"a": 2}}
    folder(
        village={"systems": {"add": [gift("Ours")]}, "changes": [change]},
        parent={"changes": [change | {"from": 3}]},
        whole={"extends": "parent.yaml", "systems": [gift("New"), "layered:Pay"], "changes": {"only": []}},
    )
    both = ev.load_scenario({"extends": ["village.yaml", "whole.yaml"]})
    assert (names(both), [one.start for one in both.changes]) == (["New", "Pay", "Ours"], [2])


def test_a_whole_list_may_reorder_the_schedule(folder):
    folder(turned={"systems": layered.MODEL["systems"][::-1]})
    assert names(ev.load_scenario("turned.yaml")) == ["Spare", "Pay"]


def test_two_bundled_scenarios_with_their_own_setup_combine():
    setup = ev.load_scenario({"extends": ["nepal/food-security", "nepal/open-population"]}).setup
    assert [spec.name for spec in setup] == ["OpeningVillage", "OpeningFinances", "OpeningFoodSupply", "OpenVillage"]


def test_a_manifest_without_layers_is_one_layer_that_includes_its_model(folder):
    folder(site={"parameters": {"a": 5}, "changes": [{"from": 2, "scale": {"b": 2}}], "systems": {"remove": "Spare"}})
    old = ev.load_scenario(
        {key: value for key, value in ev.load_scenario("site.yaml").to_dict().items() if key != "layers"}
    )
    assert len(old.layers) == 1 and twin_of(old) is None
    arms = {"usual": {}, "alone": "never.yaml", "list": ["site.yaml", "never.yaml"]}
    with warnings.catch_warnings(action="ignore", category=ev.VillageNote):
        found = cash_by_arm(ev.load_scenario({"extends": old, "arms": arms}))
    assert found == dict.fromkeys(arms, found["usual"])
    assert actual(twin_of(ev.load_scenario({"extends": [old, "never.yaml"]}))) == actual(old)


def test_an_edit_to_a_manifests_values_outranks_its_layers(folder):
    data = ev.load_scenario("never.yaml").to_dict()
    assert twin_of(ev.load_scenario(data | {"steps": 2})).steps == 2
    data["parameters"]["a"] = 8
    assert ev.load_scenario(data).value("a") == 8
    assert ev.load_scenario(data | {"layers": [{"name": 5, "systems": "x"}]}).value("a") == 8


def test_a_file_that_was_edited_between_two_loads_is_applied_once_with_a_warning(folder):
    folder(site={"changes": [{"from": 2, "scale": {"a": 2}}]})
    before = ev.load_scenario("site.yaml")
    folder(site={"changes": [{"from": 2, "scale": {"a": 3}}]})
    with pytest.warns(ev.VillageWarning, match="site.yaml, or a file that it extends, has been edited"):
        assert ev.load_scenario({"extends": [before, "site.yaml"]}).changes == before.changes


def test_a_table_is_read_once_however_often_its_layer_is_applied(tmp_path):
    (table := tmp_path / "yields.csv").write_text("year,maize\n2015,90\n")
    site = ev.load_scenario({"extends": "nepal/baseline", "parameters": {"crops.yields": table}})
    table.unlink()
    twin = twin_of(ev.load_scenario({"extends": [site, "nepal/earthquake"]}))
    assert twin.value("crops.yields").content == b"year,maize\n2015,90\n"


def test_two_classes_of_one_name_are_two_layers(folder):
    def adding(name):
        return ev.load_scenario(
            {"extends": "model.yaml", "systems": {"add": [type("Tax", (layered.Gift,), {"who": name})]}}
        )

    study = ev.load_scenario({"extends": adding("study"), "arms": {"x": adding("arm")}})
    assert study.arm("x").systems[-1].kind.who == "arm"


def test_an_arm_may_start_from_another_file_for_the_same_model(folder):
    layered.write({"other.yaml": layered.MODEL | {"steps": 9, "systems": ["layered:Pay"], "parameters": {"a": 4}}})
    study = ev.load_scenario({"extends": "model.yaml", "parameters": {"b": 6}, "arms": {"x": "other.yaml"}})
    arm = from_manifest(study).arm("x")
    assert (names(arm), arm.value("a"), arm.value("b"), arm.steps) == (["Pay"], 4, 6, 4)
