"""Imports run one way: adapters, the models, what they share, components, and then up through the engine's wings."""

import ast
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ecs_village.commands.main import app

ROOT = Path(__file__).parents[1]
MODELS = {path.parent.name for path in (ROOT / "scenarios").glob("*/baseline.yaml")}
WINGS = [
    *("old_paths", "errors", "randomness", "clock", "files", "output", "entities", "money", "model", "config"),
    *("running", "experiments", "figures", "reports", "commands", "__main__", ""),
]
"""Each imports only those before it. The last is `ecs_village` itself, which gathers the public names."""
SIMULATION = ("ecs_village.running.simulation", "Simulation")
PUBLIC = ["ecs_village", *(f"ecs_village.{name}" for name in ("files", "figures", "model", "randomness"))]
NAMEDTUPLES_OWN = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
OTHER_LIBRARIES = {("ecs_village.entities.isolation", "esper"), ("ecs_village.experiments.workers", "os")}
"""Who may use another library's names that start with an underscore."""


@cache
def trees():
    found = {}
    for folder in ("ecs_village", "components", "systems"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"]
            found[".".join(parts if folder == "ecs_village" else ["ecs_village", *parts])] = ast.parse(
                path.read_bytes()
            )
    return found


@cache
def imports(tree):
    """Every import of ours, in a function or not: the module, the name taken if any, and whether it is only a hint."""
    nodes, found = list(ast.walk(tree)), []
    guards = [node for node in nodes if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"]
    hints = {statement for guard in guards for statement in guard.body}
    for node in nodes:
        if isinstance(node, ast.Import):
            found += [(alias.name, None, node in hints) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"a relative import: {ast.unparse(node)}"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                found.append(
                    (whole, None, node in hints) if whole in trees() else (node.module, alias.name, node in hints)
                )
    return [entry for entry in found if entry[0].partition(".")[0] == "ecs_village"]


def wing(module):
    return f"{module}.".split(".")[1]


def in_engine(module):
    return wing(module) not in ("components", "scenarios", "systems")


def layer(module):
    """A module's height, and its model if it belongs to one."""
    parts = [*module.split("."), "", ""]
    if parts[1] != "systems":
        return int(parts[1] == "components"), None
    return (3, parts[2]) if parts[2] in MODELS else ({"mixed": 4, "": 4}.get(parts[2], 2), None)


def ties(tree):
    """The engine's modules that one depends on. A hint that names `Simulation` is no tie."""
    taken = (module for module, name, is_hint in imports(tree) if not (is_hint and (module, name) == SIMULATION))
    return sorted(set(filter(in_engine, taken)))


def against_the_layers(module, tree):
    height, model = layer(module)
    for other in (f"{other}.{name}" if name else other for other, name, _ in imports(tree)):
        if (theirs := layer(other))[0] > height or (theirs[0] == 3 == height and theirs[1] != model):
            yield other


def against_the_wings(module, tree):
    if in_engine(module):
        allowed = WINGS[: WINGS.index(wing(module)) + 1]
        yield from (other for other in ties(tree) if wing(other) not in allowed)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_names_of_others(module, tree):
    """An attribute is a module's own if it defines that name: in a class, or by setting it on `self` or `cls`."""
    own, used = set(NAMEDTUPLES_OWN), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if is_private(alias.name))
        elif isinstance(node, ast.ClassDef):
            for member in node.body:
                if isinstance(member, ast.FunctionDef | ast.ClassDef):
                    own.add(member.name)
                elif isinstance(member, ast.Assign | ast.AnnAssign):
                    targets = member.targets if isinstance(member, ast.Assign) else [member.target]
                    own |= {name.id for target in targets for name in ast.walk(target) if isinstance(name, ast.Name)}
        elif isinstance(node, ast.Attribute) and is_private(node.attr):
            holder = ast.unparse(node.value)
            if (module, holder) not in OTHER_LIBRARIES:
                (own if isinstance(node.ctx, ast.Store) and holder in ("self", "cls") else used).add(node.attr)
    yield from sorted(used - own)


def unpublished_names(module, tree):
    if in_engine(module):
        return
    taken = [(other, name) for other, name, _ in imports(tree) if in_engine(other)]
    bound = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            bound |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and (other := bound.get(ast.unparse(node.value))) in PUBLIC:
            taken.append((other, node.attr))
    for other, name in taken:
        if other not in PUBLIC or name not in (None, *import_module(other).__all__):
            yield f"{other}.{name}" if name else other


def circle(modules):
    try:
        TopologicalSorter({module: ties(tree) for module, tree in modules.items() if in_engine(module)}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.slow
@pytest.mark.parametrize("faults", [against_the_layers, against_the_wings, private_names_of_others, unpublished_names])
def test_no_module_has_this_fault(faults):
    assert [f"{module}: {fault}" for module, tree in trees().items() for fault in faults(module, tree)] == []


HINT = "if TYPE_CHECKING:\n    from ecs_village.running."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "module", "source"),
    [
        (against_the_layers, "money.ledger", "def f():\n    from ecs_village import components"),
        (against_the_layers, "components.people", "import ecs_village.systems.people"),
        (against_the_layers, "systems.people.roster", "from ecs_village.systems.nepal import curves"),
        (against_the_layers, "systems.nepal.crops", "from ecs_village.systems import chans"),
        (against_the_wings, "entities.world", "from ecs_village.money.ledger import Ledger"),
        (against_the_wings, "config.plugins", "def f():\n    from ecs_village import figures"),
        (against_the_wings, "money.ledger", "from ecs_village.running.simulation import Simulation"),
        (against_the_wings, "money.ledger", f"{HINT}recorder import Recorder"),
        (against_the_wings, "money.ledger", "from ecs_village import Order"),
        (against_the_wings, "commands.main", "import ecs_village.ledger"),
        (private_names_of_others, "money.ledger", "from ecs_village.money.orders import _NEVER"),
        (private_names_of_others, "money.ledger", "slot = sim._running"),
        (private_names_of_others, "money.ledger", "sim._running = slot"),
        (private_names_of_others, "money.ledger", "class A(Base):\n    def f(self):\n        return self._inherited"),
        (private_names_of_others, "entities.world", "esper._entities"),
        (unpublished_names, "systems.nepal.crops", "from ecs_village.money.orders import Order"),
        (unpublished_names, "systems.nepal.crops", "from ecs_village.randomness import MAX_SEED"),
        (unpublished_names, "systems.nepal.crops", "from ecs_village import clock"),
        (unpublished_names, "components.people", "import ecs_village as ev\nev.money.orders.OrderBook"),
    ],
)
def test_a_fault_is_found(faults, module, source):
    assert len(list(faults(f"ecs_village.{module}", ast.parse(source)))) == 1


@pytest.mark.slow
def test_the_engine_has_no_circle_of_imports():
    assert circle(trees()) == []


def test_a_circle_is_found():
    amounts, orders = "ecs_village.money.amounts", "ecs_village.money.orders"
    assert {amounts, orders} <= set(circle(trees() | {amounts: ast.parse(f"def f():\n    import {orders}")}))


def test_the_help_loads_nothing_heavy():
    code = "import sys, ecs_village.commands.main; print({'numpy', 'polars', 'altair', 'yaml'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_command_gives_the_version_to_cite():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    said = CliRunner().invoke(app, ["--version"])
    assert (said.exit_code, said.output.split()[-1]) == (0, version)


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert sorted({module.rpartition(".")[0] or module for module in trees()} - set(listed)) == []


@pytest.mark.slow
def test_a_worker_loads_no_model_before_its_run_needs_one():
    code = "import sys; from ecs_village.experiments import workers; workers.bundled_code(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith(("ecs_village.systems", "scipy"))] == []
