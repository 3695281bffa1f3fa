"""Imports run one way: adapters, then the models, then what they share, then components, then the engine."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODELS = {path.parent.name for path in (ROOT / "scenarios").glob("*/baseline.yaml")}


def layer(module):
    """A module's height, and its model if it belongs to one."""
    parts = [*module.split("."), "", ""]
    if parts[1] != "systems":
        return int(parts[1] == "components"), None
    return (3, parts[2]) if parts[2] in MODELS else ({"mixed": 4, "": 4}.get(parts[2], 2), None)


def faults(module, source):
    height, model = layer(module)
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = [f"{node.module}.{name}" for name in names]
        for name in (name for name in names if name.startswith("ecs_village.")):
            if (other := layer(name))[0] > height or (other[0] == 3 == height and other[1] != model):
                yield f"{module} imports {name}"


def sources():
    for folder in ("ecs_village", "components", "systems"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"]
            yield ".".join(parts if folder == "ecs_village" else ["ecs_village", *parts]), path.read_text("utf-8")


def test_imports_run_one_way():
    assert [fault for module, source in sources() for fault in faults(module, source)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("ecs_village.money.ledger", "def f():\n    from ecs_village import components"),
        ("ecs_village.components.people", "import ecs_village.systems.people"),
        ("ecs_village.systems.people.roster", "from ecs_village.systems.nepal import curves"),
        ("ecs_village.systems.nepal.crops", "from ecs_village.systems import chans"),
    ],
)
def test_an_import_the_wrong_way_is_found(module, source):
    assert len(list(faults(module, source))) == 1


def test_the_help_loads_nothing_heavy():
    code = "import sys, ecs_village.commands.main; print({'numpy', 'polars', 'altair', 'yaml'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    modules = {module for module, _ in sources()}
    assert sorted({module.rpartition(".")[0] or module for module in modules} - set(listed)) == []
