"""A user's own classes must behave in a worker as they do in a single run, wherever they were defined."""

import os
import sys
import threading
from pathlib import Path
from types import ModuleType

import pytest
from small_study import edit, python

import ecs_village as ev
from ecs_village.config.manifests import bundled_code
from ecs_village.experiments.fingerprints import users_code
from ecs_village.experiments.pickles import pack, unpack

CLASSES = """
from __future__ import annotations

import dataclasses
import enum
import functools
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
import polars as pl

import ecs_village as ev
from ecs_village.components import FinanceController, Household

CROPS = {"rice", "maize", "millet"}
WEIGHTS = np.arange(2000)
RAIN = pl.Series(range(100))
CALLS = []


class Season(enum.StrEnum):
    WET = "wet"
    DRY = "dry"


@attrs.frozen
class Market(ev.Parameters):
    prices: Mapping[str, float] = ev.parameter({"rice": 20.0}, about="By crop", source="assumed")


@attrs.frozen
class Values(ev.Parameters):
    season: Season = ev.parameter(Season.WET, about="All year", source="assumed")
    market: Market = ev.parameter(Market(), about="The bazaar", source="assumed")


@ev.component
class Stall:
    home: int = ev.owner()
    stock: float = 1.0


@dataclasses.dataclass(frozen=True, slots=True)
class Tax:
    share: float = 0.1


class Bounds(NamedTuple):
    low: int
    high: int


TAX = Tax(0.25)
BOUNDS = Bounds(1, 23)


@functools.cache
def margin(season):
    return (2 if season is Season.WET else 3) * (1 - TAX.share)


@ev.rule(Stall)
def takings(view, entity, stall):
    price = view.parameters.market.prices["rice"]
    yield ev.Order("sales", stall.stock * margin(view.parameters.season) * price, "step")


class Open(ev.System):
    def process(self, sim):
        sim.spawn(Stall(sim.spawn(Household(), FinanceController())))


class Trade(ev.System):
    @functools.cached_property
    def scale(self):
        return len(CROPS) + int(WEIGHTS[1000]) + RAIN[50] + BOUNDS.low

    def process(self, sim):
        for entity, (stall,) in sim.query(Stall):
            stall.stock += sim.rng("stock", entity).random() * self.scale / sim.scenario.steps
            if sim.clock.step == 3:
                sim.despawn(stall.home)
        sim.ledger.keep(takings)
        sim.record("stalls", count=len(sim.query(Stall)))


class Count(ev.System):
    def process(self, sim):
        CALLS.append(1)
        Count.calls = getattr(Count, "calls", 0) + 1
        sim.record("calls", in_global=len(CALLS), on_class=Count.calls)


def study(*systems, replicates=2):
    model = {"parameters": Values, "setup": [Open]}
    keys = {"steps": 4, "replicates": replicates, "vary": {"season": ["wet", "dry"]}}
    return ev.load_scenario({"model": model, "systems": [Trade, *systems], **keys})
"""


@pytest.fixture
def notebook(monkeypatch):
    """Runs source as a notebook does: in a `__main__` that has no file. Gives its variables."""

    def run(source):
        monkeypatch.setitem(sys.modules, "__main__", module := ModuleType("__main__"))
        exec(source, vars(module))
        return module

    return run


def check_against_single_runs(scenario, swept):
    assert swept["summary"].height == 4
    for run, seed, season in swept["summary"].select("run", "seed", "season").rows():
        alone = ev.Simulation(scenario.override({"season": season}), seed=seed).run()
        assert alone["stalls"]["count"].to_list() == [1, 1, 0, 0]
        for table in ("ledger", "stalls"):
            assert swept[table].filter(run=run).drop("run").equals(alone[table].drop("run"))


@pytest.mark.slow
def test_classes_from_a_notebook(notebook):
    scenario = notebook(CLASSES).study()
    check_against_single_runs(scenario, ev.sweep(scenario, workers=2))


@pytest.mark.slow
def test_classes_beside_the_yaml_file_in_modules_that_import_each_other(tmp_path):
    (tmp_path / "bazaar.py").write_text(CLASSES + "\nimport tolls\n")
    (tmp_path / "tolls.py").write_text(
        "import bazaar\nimport ecs_village as ev\npaid = 0\n"
        "def pay():\n    global paid\n    paid += 1\n"
        "class Toll(ev.System):\n    def process(self, sim):\n"
        "        pay()\n        sim.record('tolls', paid=bazaar.tolls.paid)\n"
    )
    (tmp_path / "study.yaml").write_text(
        '{model: {parameters: "bazaar:Values", setup: "bazaar:Open"}, systems: ["bazaar:Trade", "tolls:Toll"],\n'
        " steps: 4, replicates: 2, vary: {season: [wet, dry]}}"
    )
    scenario = ev.load_scenario(tmp_path / "study.yaml")
    swept = ev.sweep(scenario, workers=2)
    assert swept["tolls"]["paid"].to_list() == [1, 2, 3, 4] * 4
    check_against_single_runs(scenario, swept)


@pytest.mark.slow
def test_what_a_run_leaves_in_globals_or_on_a_class_reaches_no_other(notebook):
    cells = notebook(CLASSES)
    calls = ev.sweep(cells.study(cells.Count, replicates=4), workers=2)["calls"]
    assert calls["in_global"].to_list() == calls["on_class"].to_list() == [1, 2, 3, 4] * 8
    assert cells.CALLS == []


@pytest.mark.slow
def test_runs_in_one_process_share_no_classes(notebook):
    packed = pack(notebook(CLASSES).study())
    first, second = unpack(packed)[0], unpack(packed)[0]
    assert first.systems[0].kind is not second.systems[0].kind


@pytest.mark.slow
def test_an_unguarded_script_continues_in_a_new_process_with_more_replicates(tmp_path, notebook):
    (tmp_path / "bazaar.py").write_text(CLASSES)
    script = tmp_path / "script.py"
    script.write_text(
        "import ecs_village as ev\nimport bazaar\n"
        "class Note(ev.System):\n    def process(self, sim):\n"
        "        sim.record('notes', steps=sim.scenario.steps, margin=bazaar.margin(sim.parameters.season))\n"
        "print('started')\nscenario = bazaar.study(Note, replicates=1)\n"
        "ev.sweep(scenario, 'out', workers=1)\n"
    )
    (elsewhere := tmp_path / "elsewhere").mkdir()
    first = elsewhere / "out/summary/run-0000000.parquet"
    written = set()
    for hash_seed in "12":
        with python(script, cwd=elsewhere, env=os.environ | {"PYTHONHASHSEED": hash_seed}) as process:
            assert process.communicate() == ("started\n", "")
        written.add(first.stat().st_mtime_ns)
        script.write_text(script.read_text().replace("replicates=1", "replicates=2"))
    swept = ev.read_results(elsewhere / "out")
    assert len(written) == 1
    assert swept["notes"].filter(step=1)["margin"].to_list() == [2 * 0.75, 3 * 0.75] * 2
    check_against_single_runs(notebook(CLASSES).study(), swept)


def test_running_sending_or_commenting_the_code_does_not_change_it(notebook):
    scenario = notebook(CLASSES).study()
    before = users_code(scenario)
    ev.Simulation(scenario.override({"steps": 100})).run()
    pack(scenario)
    assert users_code(scenario) == before
    commented = CLASSES.replace("    def process(self, sim):\n", "    def process(self, sim):\n        # Daily.\n\n")
    assert users_code(notebook(commented + "scenario = step = 5\n").study()) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2 if season", "4 if season"),
        ("stall.stock * margin", "stall.stock / margin"),
        ("len(CROPS) +", "len(CROPS) -"),
        ("stock: float = 1.0", "stock: float = 2.0"),
        ("ev.owner()", "attrs.field()"),
        ("Tax(0.25)", "Tax(0.5)"),
        ('"millet"', '"wheat"'),
        ("(1, 23)", "(12, 3)"),
        ("CALLS = []", "WEIGHTS[1000] = 0"),
        ("CALLS = []", "RAIN[50] = 0"),
    ],
)
def test_a_change_to_anything_that_a_system_uses_is_noticed(notebook, old, new):
    assert old in CLASSES
    assert users_code(notebook(CLASSES.replace(old, new)).study()) != users_code(notebook(CLASSES).study())


@pytest.mark.slow
def test_a_change_within_a_package_beside_the_yaml_file_is_noticed(tmp_path):
    (tmp_path / "farm").mkdir()
    (tmp_path / "farm/__init__.py").touch()
    (tmp_path / "farm/prices.py").write_text("RICE = 20\n")
    (tmp_path / "selling.py").write_text(
        "import ecs_village as ev\nimport farm.prices\n"
        "class Sell(ev.System):\n    def process(self, sim):\n        sim.record('sales', price=farm.prices.RICE)\n"
    )
    (file := tmp_path / "study.yaml").write_text('{model: {}, steps: 1, systems: ["selling:Sell"]}')
    assert ev.sweep(file, tmp_path / "out", workers=2)["sales"]["price"].to_list() == [20]
    edit(tmp_path / "farm/prices.py", "20", "200")
    with pytest.raises(ev.VillageError, match="your own systems' code changed"):
        ev.sweep(file, tmp_path / "out", workers=2)


@pytest.mark.slow
def test_a_system_that_cannot_be_sent_runs_here_and_is_never_continued(notebook, tmp_path):
    cells = notebook(CLASSES.replace("        sim.ledger.keep(", "        assert LOCK\n        sim.ledger.keep("))
    cells.LOCK = threading.Lock()
    with pytest.warns(ev.VillageWarning, match=r"cannot be sent to the workers: .*lock"):
        check_against_single_runs(cells.study(), ev.sweep(cells.study(), tmp_path / "out"))
    with pytest.raises(ev.VillageError, match="code changed"):
        ev.sweep(cells.study(), tmp_path / "out")


@pytest.mark.slow
@pytest.mark.parametrize("value", ["stats.norm({}, 1)", "interpolate.CubicSpline([0, 1], [0, {}])", "np.poly1d([{}])"])
def test_a_change_to_a_librarys_object_is_noticed(notebook, value):
    source = CLASSES.replace("len(CROPS) +", "bool(GRANT) +") + "from scipy import interpolate, stats\nGRANT = "
    first, same, other = (users_code(notebook(source + value.format(n)).study()) for n in (5, 5, 9))
    assert first == same != other


READER = """
import polars as pl
import ecs_village as ev
class Read(ev.System):
    def process(self, sim):
        sim.record("grants", amount=%s)
"""


@pytest.mark.slow
@pytest.mark.parametrize("reading", ["open('grant.csv').read()", "pl.read_csv('grant.csv').item()"])
def test_a_change_to_a_file_that_a_system_reads_is_noticed(notebook, reading, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = {"model": {}, "steps": 1, "systems": [notebook(READER % reading).Read]}
    (tmp_path / "grant.csv").write_text("amount\n500")
    ev.sweep(study, "out", workers=2)
    assert ev.sweep(study | {"replicates": 2}, "out", workers=2)["grants"].height == 2
    (tmp_path / "grant.csv").write_text("amount\n900")
    with pytest.raises(ev.VillageError, match="has changed"):
        ev.sweep(study | {"replicates": 3}, "out", workers=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "draw", "differ"),
    [
        ("from random import gauss", "gauss(0, 1)", True),
        ("from scipy.stats import norm", "norm.rvs()", True),
        ("import numpy as np\nRNG = np.random.default_rng()", "RNG.random()", False),
        (
            "import random\nRead.__init__ = lambda self: setattr(self, 'rng', random.Random(1))",
            "self.rng.random()",
            False,
        ),
    ],
)
def test_draws_made_outside_sim_rng_are_warned_of(notebook, source, draw, differ):
    study = {"model": {}, "steps": 1, "replicates": 3, "systems": [notebook(READER % draw + source).Read]}
    with pytest.warns(ev.VillageWarning, match="sim.rng"):
        assert ev.sweep(study, workers=2)["grants"]["amount"].n_unique() == (3 if differ else 1)


@pytest.mark.slow
def test_a_generator_that_is_seeded_from_the_run_brings_no_warning(notebook):
    cells = notebook(READER % "default_rng(sim.seed).random()" + "from numpy.random import default_rng")
    study = {"model": {}, "steps": 1, "replicates": 2, "systems": [cells.Read]}
    assert ev.sweep(study, workers=2)["grants"]["amount"].n_unique() == 2


def test_a_file_that_polars_reads_in_only_some_runs_is_noticed(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reading = "pl.read_csv('grant.csv').item() if sim.scenario.steps == 1 else 0"
    study = {"model": {}, "steps": 1, "systems": [notebook(READER % reading).Read], "vary": {"steps": [1, 2]}}
    (tmp_path / "grant.csv").write_text("amount\n500")
    ev.sweep(study, "out", workers=2)
    (tmp_path / "grant.csv").write_text("amount\n9000")
    with pytest.raises(ev.VillageError, match='run 0 gives different results in the table "grants"'):
        ev.sweep(study | {"replicates": 2}, "out", workers=2)


def test_a_change_to_a_declared_input_is_noticed_though_no_finished_run_reads_it(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = {"model": {}, "steps": 1, "systems": [notebook(READER % "0").Read], "arms": {"a": {"inputs": "grant.csv"}}}
    with pytest.raises(ev.VillageError, match=r'there is no file "grant\.csv"'):
        ev.load_scenario(study)
    (tmp_path / "grant.csv").write_text("amount\n500")
    ev.sweep(study, "out", workers=2)
    assert ev.sweep(study | {"replicates": 2}, "out", workers=2)["grants"].height == 2
    (tmp_path / "grant.csv").write_text("amount\n9000")
    with pytest.raises(ev.VillageError, match=r"grant\.csv, which has changed"):
        ev.sweep(study | {"replicates": 3}, "out", workers=2)


def test_a_declared_input_that_changes_during_a_sweep_stops_it(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grant.csv").write_text("amount\n500")
    writer = notebook(READER % "Path('grant.csv').write_text('9')" + "from pathlib import Path").Read
    with pytest.raises(ev.VillageError, match=r"grant\.csv has changed while the sweep ran"):
        ev.sweep({"model": {}, "steps": 1, "systems": [writer], "inputs": ["grant.csv"]}, "out", workers=2)
    assert not list(tmp_path.glob("out/summary/*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "edit", "counts"),
    [
        ("figures/maps.py", "\n# A comment.\nWIDTH = 3\n", False),
        ("clock.py", "\n# A comment.\n", False),
        ("clock.py", "\nWIDTH = 3\n", True),
    ],
)
def test_only_the_bundled_code_that_makes_a_run_counts(monkeypatch, file, edit, counts):
    before, read, edited = bundled_code(), Path.read_text, Path(ev.__file__).parent / file
    monkeypatch.setattr(
        Path, "read_text", lambda path, *how, **more: read(path, *how, **more) + edit * (path == edited)
    )
    assert (bundled_code.__wrapped__() != before) == counts
