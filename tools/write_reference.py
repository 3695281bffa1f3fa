"""Write the reference pages from the code's signatures and docstrings. A test fails if one is out of date."""

import ast
import enum
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import attrs

import ecs_village as ev
from ecs_village.components.food import Rows
from ecs_village.model.docstrings import attribute_docs, own_doc
from ecs_village.money.ledger import Ledger
from ecs_village.reports.markdown import bullets, paragraphs
from ecs_village.systems.chans import Host
from ecs_village.systems.chans.loop import Process

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
MISSING = "Not described."
STUDIES = (
    *("load_scenario", "Scenario", "Simulation", "Results", "read_results", "impact", "sweep", "compare"),
    *("best", "sensitivity", "calibrate", "validate", "report", "odd", "VillageError", "ScenarioError"),
    *("SimulationError", "ResultsError", "VillageWarning", "VillageNote"),
)
PAGES = {
    "studies": ("Running and analysing", [""]),
    "systems": ("Writing systems and models", [""]),
    "components": (
        "Components",
        [f"components{n}" for n in ("", ".budgets", ".livelihoods", ".food", ".migration", ".settlements")],
    ),
    "nepal": ("Nepal's systems and actions", ["systems.nepal", "systems.nepal.actions", "systems.nepal.adaptive"]),
    "chans": ("CHANS's systems", ["systems.chans"]),
    "malawi": ("Malawi's systems", ["systems.malawi"]),
    "midas": ("MIDAS's systems and actions", ["systems.midas", "systems.midas.actions"]),
    "arid": ("The arid model's systems and actions", ["systems.arid", "systems.arid.actions"]),
    "figures": ("Figures", ["figures", *(f"systems.{model}.figures" for model in ("nepal", "malawi", "arid"))]),
    "parts": ("Tables, draws and other parts of a model", ["files", "model", "randomness"]),
}
UNNAMED = {"systems": ("sim.ledger", Ledger), "chans": ("Process", Process)}
"""Classes whose methods are public, though nobody needs to import them."""
BASES = (ev.System, ev.Observer, ev.Parameters, ev.Account, ev.Subjects, ev.Invariants, Host, Process, Rows)
"""A subclass's entry leaves out what it has from these."""
INTERNAL = {
    *("Crowd.update", "Order.once", "Results.shortfall", "Scenario.parameters_by_step"),
    "System.declared_interfaces",
    *("Column.takes_words", "Column.words", "Column.meaning_of"),
    *("Table.clear", "Table.pop", "Table.popitem", "Table.setdefault", "Table.update"),
}
"""What the engine's parts call on each other."""


def pages() -> dict[str, str]:
    return {f"{name}.md": "\n\n".join(filter(None, _page(name))) + "\n" for name in PAGES}


def _page(name: str) -> Iterator[str]:
    title, modules = PAGES[name]
    yield f"# {title}"
    yield "Written from the code by `tools/write_reference.py`. See [the reference](../reference.md) for the rest."
    for module in (import_module(f"ecs_village.{one}".rstrip(".")) for one in modules):
        yield f"## `{module.__name__}`"
        names = _names(module)
        if module is ev:
            names = list(STUDIES) if name == "studies" else [one for one in names if one not in STUDIES]
        for one in names:
            yield from _entry(one, getattr(module, one))
    if name in UNNAMED:
        yield from _entry(*UNNAMED[name])


def _names(module: Any) -> list[str]:
    if hasattr(module, "__all__"):
        return sorted(module.__all__, key=str.lower)
    own = {name: one for name, one in vars(module).items() if name[0] != "_"}
    if module.__name__.endswith("figures"):
        return [name for name, one in own.items() if one in module.ALL]
    return [name for name, one in own.items() if getattr(one, "__module__", None) == module.__name__]


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`"
    thing = getattr(thing, "draw", thing)
    if isinstance(thing, ev.Series):
        yield f"A [series](../figures.md#figures-of-your-own) from the table `{thing.table}`: {thing.title}."
    elif name == "alt":
        yield "Altair."
    elif name == "ALL":
        yield "All of the model's figures, for a scenario's `model.figures`."
    elif inspect.isclass(thing) and thing.__module__.startswith("ecs_village"):
        yield from _class(name, thing)
    elif inspect.isfunction(inspect.unwrap(thing)):
        yield _block(name, thing)
        yield from paragraphs(own_doc(thing) or MISSING)
    else:
        homes = (one for key, one in list(sys.modules.items()) if key.startswith("ecs_village."))
        told = (_docs(home).get(name) for home in homes if vars(home).get(name) is thing)
        yield from paragraphs(next(filter(None, told), MISSING))


def _class(name: str, kind: type) -> Iterator[str]:
    is_made_by_hand = attrs.has(kind) or issubclass(kind, tuple) or kind is ev.Simulation
    if is_made_by_hand and not issubclass(kind, ev.Parameters) and kind not in (ev.Scenario, ev.Calendar):
        yield _constructor(name, kind)
    yield from paragraphs(own_doc(kind) or MISSING)
    yield "It has the methods of [`Process`](#process)." * (Process in kind.__mro__[1:])
    if issubclass(kind, ev.Parameters) and kind is not ev.Parameters:
        return
    # What it inherits from a public class is described there.
    lineage = [one for one in kind.__mro__ if one is kind or (_is_ours(one) and one not in BASES)]
    docs = {key: text for one in reversed(lineage) for key, text in _docs(one).items() if key[0] != "_"}
    if issubclass(kind, enum.Enum):
        docs = {key: docs.get(key, "") for key in kind.__members__}
    docs = {key: text for key, text in docs.items() if f"{name}.{key}" not in INTERNAL}
    yield bullets(f"`{key}`: {text}" if text else f"`{key}`" for key, text in docs.items())
    members = {key: one for base in reversed(lineage) for key, one in vars(base).items() if key[0] != "_"}
    if kind is ev.Simulation:
        sim = ev.Simulation(ev.load_scenario("arid/baseline").override({"steps": 1}))
        members |= {key: one.__func__ for key, one in vars(sim).items() if inspect.ismethod(one) and key[0] != "_"}
    for key, member in members.items():
        is_inherited = any(key in vars(base) for base in kind.__mro__[1:] if base in BASES)
        if f"{name}.{key}" in INTERNAL or key in docs or is_inherited:
            continue
        function = getattr(member, "__func__", member)
        if isinstance(member, property | cached_property):
            yield f"#### `{name}.{key}`"
            yield from paragraphs(inspect.cleandoc(member.__doc__ or MISSING))
        elif inspect.isfunction(function):
            yield f"#### `{name}.{key}`"
            yield _block(key, function)
            yield from paragraphs(own_doc(function) or MISSING)


def _block(name: str, function: Any) -> str:
    """From the source, so that types have the names under which they were written."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(tree, ast.FunctionDef)
    first = tree.args.posonlyargs or tree.args.args
    first[:] = [one for one in first if one.arg not in ("self", "cls")]
    result = "" if tree.returns is None or tree.name == "__init__" else f" -> {ast.unparse(tree.returns)}"
    arguments = re.sub(r"(?<=[\w\]'])=", " = ", ast.unparse(tree.args))
    return _call(name, list(_split(re.sub(r": '([^']*)'", r": \1", arguments))), result.replace("'", ""))


def _constructor(name: str, kind: type) -> str:
    if not attrs.has(kind) and not issubclass(kind, tuple):
        return _block(name, vars(kind)["__init__"])
    arguments: list[str] = []
    for one in (one for one in inspect.signature(kind).parameters.values() if one.name[0] != "_"):
        arguments += ["*"] * (one.kind is one.KEYWORD_ONLY and "*" not in arguments)
        default = str(one.default) if isinstance(one.default, enum.StrEnum) else one.default
        shown = repr(default) if type(default) in (str, int, float, bool, tuple, type(None)) else "..."
        arguments.append(one.name if one.default is one.empty else f"{one.name}={shown}")
    return _call(name, arguments, "")


def _call(name: str, arguments: list[str], result: str) -> str:
    line = f"{name}({', '.join(arguments)}){result}"
    if len(line) > 100:
        line = "".join([f"{name}(\n", *(f"    {one},\n" for one in arguments), f"){result}"])
    return f"```py\n{line}\n```".replace("'", '"')  # as the formatter writes them


def _split(arguments: str) -> Iterator[str]:
    depth = start = 0
    for place, letter in enumerate(arguments):
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not depth:
            yield arguments[start:place].strip()
            start = place + 1
    yield arguments[start:].strip()


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("ecs_village")


_docs = cache(attribute_docs)

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
