"""A user's copy of a bundled system runs on every step and gives the same results, and so does a renamed system."""

import importlib.util
import inspect
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import attrs
import mark_bundled_systems
import pytest
from villages import EVENTFUL, assert_same_tables

import ecs_village as ev
from ecs_village.config.loading import bundled_scenarios
from ecs_village.systems.edits import checksum

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SMALL = {
    "arid": {"steps": 8, "output.burn_in": 2},
    "chans": {"steps": 12, "population.people": 300},
    "malawi": {"steps": 14, "village.households": 12},
    "midas": {"steps": 24, "agents.count": 20},
    "mozambique": {"steps": 200, "population.households": 4},
    "nepal": {"steps": 200, "record.every": "month"},
}


@cache
def small(name):
    scenario, values = ev.load_scenario(name), SMALL[name.partition("/")[0]]
    if name in ("nepal/baseline", "nepal/earthquake"):
        values = values | EVENTFUL | {"population.households": 5}
    return scenario.override(values | {"steps": min(values["steps"], scenario.steps)})


@cache
def usual(name):
    return ev.Simulation(small(name)).run()


def bundled_files():
    """Each file that has a scheduled system, or one of its bases, with the first scenario that uses it."""
    found = {}
    names = sorted(bundled_scenarios(), key=lambda name: (name != "nepal/earthquake", "baseline" not in name))
    for name in names:
        scenario = ev.load_scenario(name)
        for spec in (*scenario.setup, *scenario.systems):
            found.setdefault(spec.kind.__module__, name)
    return list(found.items())


def copied(module, folder, monkeypatch):
    """Import a copy of a file in which each `process` starts by noting the step."""
    source = Path(sys.modules[module].__file__).read_text("utf-8")
    line = r"\1        DAYS.append((type(self).__name__, sim.clock.step))\n"
    source = re.sub(r"(    def process\(self, sim.*\n)", line, source)
    (folder / "my_copy.py").write_text(source + "\nDAYS = []\n", "utf-8")
    spec = importlib.util.spec_from_file_location("my_copy", folder / "my_copy.py")
    monkeypatch.setitem(sys.modules, "my_copy", mine := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(mine)
    return mine


@pytest.mark.parametrize(("module", "name"), bundled_files())
def test_a_copy_runs_on_every_step_of_its_calendar_with_the_same_results(module, name, tmp_path, monkeypatch):
    mine, scenario = copied(module, tmp_path, monkeypatch), small(name)
    specs = (*scenario.setup, *scenario.systems)
    kinds = {spec.name: getattr(mine, spec.kind.__name__) for spec in specs if spec.kind.__module__ == module}

    def swapped(specs):
        return [
            {"use": kinds.get(spec.name, spec.kind), "name": f"Mine{number}", "with": dict(spec.arguments)}
            for number, spec in enumerate(specs)
        ]

    keys = {"extends": name, "model": {"setup": swapped(scenario.setup)}, "systems": swapped(scenario.systems)}
    values = {setting.name: setting.value for setting in scenario.layers[-1].settings}
    sim = ev.Simulation(ev.load_scenario(keys).override(values))
    assert_same_tables(sim.run(), usual(name))
    for kind in (kinds[spec.name] for spec in scenario.systems if spec.name in kinds):
        if kind.process.__module__ == "my_copy":
            due = [step for step in range(1, scenario.steps + 1) if sim.clock.calendar(kind.every).marks[step]]
            assert [step for title, step in mine.DAYS if title == kind.__name__ and step] == due, kind.__name__


@pytest.mark.parametrize(
    ("module", "name", "base"),
    [("hosting", "nepal/open-population", "Host"), ("loop", "chans/by-household", "Process")],
)
def test_a_system_built_on_a_copied_base_class_is_recognised(module, name, base, tmp_path, monkeypatch):
    sim = ev.Simulation(small(name))
    original = sys.modules[f"ecs_village.systems.chans.{module}"]
    mine = copied(original.__name__, tmp_path, monkeypatch)
    for title, system in sim.systems.items():
        if type(system).__bases__ == (getattr(original, base),):
            members = {key: one for key, one in vars(type(system)).items() if not key.startswith("__")}
            sim.replace_system(title, type("Mine", (getattr(mine, base),), members)())
            break
    assert type(sim.systems[title]).__name__ == "Mine"
    assert_same_tables(sim.run(), usual(name))


@pytest.mark.parametrize("name", bundled_scenarios())
def test_renaming_every_system_changes_no_result(name):
    """Each takes the name of the one before it, so a name is both missing and misleading."""

    def renamed(specs):
        names = ["First", *(spec.name for spec in specs)]
        return tuple(attrs.evolve(spec, name=new) for spec, new in zip(specs, names, strict=False))

    def anonymous(specs):
        return tuple(attrs.evolve(spec, name=f"System{number}") for number, spec in enumerate(specs))

    scenario = small(name)
    for rename in (anonymous, renamed) if "baseline" in name else (anonymous,):
        sim = ev.Simulation(attrs.evolve(scenario, setup=rename(scenario.setup), systems=rename(scenario.systems)))
        assert list(sim.systems) != [spec.name for spec in scenario.systems]
        assert_same_tables(sim.run(), usual(name))


def test_the_bundled_systems_are_marked_and_their_checksums_are_current():
    advice = "if the edited systems can still skip quiet days, run tools/mark_bundled_systems.py"
    assert mark_bundled_systems.plainly_marked() == [], advice
    assert mark_bundled_systems.FILE.read_text("utf-8") == mark_bundled_systems.checksums(), advice


def test_the_bundled_demography_skips_quiet_days():
    sim, turns = ev.Simulation(small("nepal/baseline")), []
    code = inspect.unwrap(type(sim.systems["DemographySystem"]).process).__code__
    sys.setprofile(lambda frame, event, _: event == "call" and frame.f_code is code and turns.append(sim.clock.step))
    try:
        sim.step(100)
    finally:
        sys.setprofile(None)
    assert 0 < len(turns) < 50


def test_line_endings_are_no_edit(tmp_path):
    for name, content in {"unix": b"a = 1\n", "windows": b"a = 1\r\n", "edited": b"a = 2\n"}.items():
        (tmp_path / name).write_bytes(content)
    assert checksum(str(tmp_path / "unix")) == checksum(str(tmp_path / "windows")) != checksum(str(tmp_path / "edited"))


def test_lines_added_in_a_clone_run_every_day(tmp_path):
    """One is in a system's own file, and the other in a function that a system imports."""
    package = shutil.copytree(
        ROOT / "ecs_village", tmp_path / "ecs_village", ignore=lambda *_: ["systems", "components", "scenarios"]
    )
    for folder in ("systems", "components", "scenarios"):
        shutil.copytree(ROOT / folder, package / folder)
    for file, function in (("careers", "process"), ("fission", "price_of_leaving")):
        path = package / "systems" / "nepal" / f"{file}.py"
        edit = rf"\1\2\1    print('{file}')\n"
        path.write_text(re.sub(rf"( *)(def {function}\(.*\n)", edit, path.read_text("utf-8")), "utf-8")
    code = "import ecs_village as ev; ev.Simulation(ev.load_scenario('nepal/baseline').override({'steps': 30})).run()"
    hook = "import sys; sys.meta_path.sort(key=lambda one: getattr(one, '__name__', '') != 'PathFinder'); "
    said = subprocess.run([sys.executable, "-c", hook + code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert said.stdout.count("careers") == 30
    assert said.stdout.count("fission") >= 30
