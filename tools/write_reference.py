"""Write the reference pages from the code's signatures and docstrings. A test fails if one is out of date."""

import ast
import enum
import inspect
import re
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

import ecs_village as ev
from ecs_village.components.food import Rows
from ecs_village.model.docstrings import full_attribute_docs, full_doc, split_sections
from ecs_village.money.ledger import Ledger
from ecs_village.reports.markdown import Marked, bullets, docstring_blocks, table
from ecs_village.systems.chans import Host
from ecs_village.systems.chans.loop import Process

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
MISSING = "Not described."
ORIGIN = "Written from the code by `tools/write_reference.py`. See [the reference](../reference.md) for the rest."
SENTENCE_END = re.compile(r"(?:(?<=[.?])|(?<=[.?]\"))(?<! al\.) (?=[A-Z`\"])")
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
"""Base classes whose members are left out of a subclass's entry, since they have entries of their own."""
INTERNAL = {
    *("Crowd.update", "Order.once", "Results.shortfall", "Scenario.parameters_by_step"),
    "System.declared_interfaces",
    *("Column.takes_words", "Column.words", "Column.meaning_of"),
    *("Table.clear", "Table.pop", "Table.popitem", "Table.setdefault", "Table.update"),
}
"""Members that only the engine uses, which the reference leaves out."""


def pages() -> dict[str, str]:
    """Return the text of every reference page, by its file's name."""
    blocks = {name: _page(name) for name in PAGES} | {"names": _names_page()}
    return {f"{name}.md": "\n\n".join(filter(None, page)) + "\n" for name, page in blocks.items()}


def _page(name: str) -> Iterator[str]:
    """Yield the blocks of Markdown that make up one of `PAGES`."""
    yield f"# {PAGES[name][0]}"
    yield ORIGIN
    for module, names in _contents(name):
        yield f"## `{module.__name__}`"
        for one in names:
            yield from _entry(one, getattr(module, one))
    if name in UNNAMED:
        yield from _entry(*UNNAMED[name])


def _names_page() -> Iterator[str]:
    """Yield the page that lists every public name by module, with a link to its entry and its first sentence."""
    yield "# All public names"
    yield ORIGIN
    yield "Each heading is the module from which to import the names below it."
    rows: dict[str, dict[str, list[str]]] = {}
    for page in PAGES:
        headings = Counter[str]()
        for module, names in _contents(page):
            for name in names:
                # Headings that differ only in case, or not at all, are told apart by a number in their anchors.
                anchor = name.lower() + (f"-{earlier}" if (earlier := headings[name.lower()]) else "")
                headings[name.lower()] += 1
                link = Marked(f"[`{name}`]({page}.md#{anchor})")
                rows.setdefault(module.__name__, {})[name] = [link, _first_sentence(name, getattr(module, name))]
    for module_name, listed in rows.items():
        yield f"## `{module_name}`"
        yield table(["Name", "Summary"], (listed[name] for name in sorted(listed, key=str.lower)))


def _contents(page: str) -> Iterator[tuple[ModuleType, list[str]]]:
    """Yield each module that a page describes, with the names that the page takes from it."""
    for module in (import_module(f"ecs_village.{one}".rstrip(".")) for one in PAGES[page][1]):
        names = _names(module)
        if module is ev:
            names = list(STUDIES) if page == "studies" else [one for one in names if one not in STUDIES]
        yield module, names


def _first_sentence(name: str, thing: Any) -> Marked:
    """Return the first sentence of a public name's entry, as Markdown."""
    paragraph = next(block for block in _entry(name, thing) if not block.startswith(("#", "```")))
    return Marked(SENTENCE_END.split(paragraph, maxsplit=1)[0])


def _names(module: Any) -> list[str]:
    """Return a module's public names."""
    if hasattr(module, "__all__"):
        return sorted(module.__all__, key=str.lower)
    own = {name: one for name, one in vars(module).items() if name[0] != "_"}
    if module.__name__.endswith("figures"):
        return [name for name, one in own.items() if one in module.ALL]
    return [name for name, one in own.items() if getattr(one, "__module__", None) == module.__name__]


def _entry(name: str, thing: Any) -> Iterator[str]:
    """Yield the heading of a public name, then its signature if it has one, and its description."""
    yield f"### `{name}`"
    thing = getattr(thing, "draw", thing)
    if isinstance(thing, ev.Series):
        yield f"A [series](../figures.md#figures-of-your-own) from the table `{thing.table}`: {thing.title}."
    elif name == "alt":
        yield "The Altair library, in which figures are drawn."
    elif name == "ALL":
        yield "All of the model's figures, for a scenario's `model.figures`."
    elif inspect.isclass(thing) and thing.__module__.startswith("ecs_village"):
        yield from _class(name, thing)
    elif inspect.isfunction(inspect.unwrap(thing)):
        yield _block(name, thing)
        yield from docstring_blocks(full_doc(thing) or MISSING)
    else:
        homes = (one for key, one in list(sys.modules.items()) if key.startswith("ecs_village."))
        docs = (_docs(home).get(name) for home in homes if vars(home).get(name) is thing)
        yield from docstring_blocks(next(filter(None, docs), MISSING))


def _class(name: str, kind: type) -> Iterator[str]:
    """Yield a class's constructor, docstring and attributes, and then an entry for each method and property."""
    is_made_by_hand = attrs.has(kind) or issubclass(kind, tuple) or kind is ev.Simulation
    if is_made_by_hand and not issubclass(kind, ev.Parameters) and kind not in (ev.Scenario, ev.Calendar):
        yield _constructor(name, kind)
    yield from docstring_blocks(full_doc(kind) or MISSING)
    if Process in kind.__mro__[1:]:
        yield "It has the methods of [`Process`](#process)."
    if issubclass(kind, ev.Parameters) and kind is not ev.Parameters:
        return
    # What it inherits from a public class is described there.
    lineage = [one for one in kind.__mro__ if one is kind or (_is_ours(one) and one not in BASES)]
    docs = {key: text for one in reversed(lineage) for key, text in _docs(one).items() if key[0] != "_"}
    if issubclass(kind, enum.Enum):
        docs = {key: docs.get(key, "") for key in kind.__members__}
    docs = {key: text for key, text in docs.items() if f"{name}.{key}" not in INTERNAL}
    if docs and any(heading for heading, _ in split_sections(full_doc(kind))):
        yield "**Attributes:**"  # or the list would seem to belong to the docstring's last section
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
            yield from docstring_blocks(inspect.cleandoc(member.__doc__ or MISSING))
        elif inspect.isfunction(function):
            yield f"#### `{name}.{key}`"
            yield _block(key, function)
            yield from docstring_blocks(full_doc(function) or MISSING)


def _block(name: str, function: Any) -> str:
    """Return a function's signature as a block of code. It is read from the source, to keep type aliases."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(tree, ast.FunctionDef)
    first = tree.args.posonlyargs or tree.args.args
    first[:] = [one for one in first if one.arg not in ("self", "cls")]
    result = "" if tree.returns is None or tree.name == "__init__" else f" -> {ast.unparse(tree.returns)}"
    arguments = re.sub(r"(?<=[\w\]'])=", " = ", ast.unparse(tree.args))
    return _call(name, list(_split(re.sub(r": '([^']*)'", r": \1", arguments))), result.replace("'", ""))


def _constructor(name: str, kind: type) -> str:
    """Return the signature of a class's constructor as a block of code."""
    if not attrs.has(kind) and not issubclass(kind, tuple):
        return _block(name, vars(kind)["__init__"])
    arguments: list[str] = []
    for one in (one for one in inspect.signature(kind).parameters.values() if one.name[0] != "_"):
        if one.kind is one.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        default = str(one.default) if isinstance(one.default, enum.StrEnum) else one.default
        shown = repr(default) if type(default) in (str, int, float, bool, tuple, type(None)) else "..."
        arguments.append(one.name if one.default is one.empty else f"{one.name}={shown}")
    return _call(name, arguments, "")


def _call(name: str, arguments: list[str], result: str) -> str:
    """Lay out a signature as a block of code, with one argument on each line if it is long."""
    line = f"{name}({', '.join(arguments)}){result}"
    if len(line) > 100:
        line = "".join([f"{name}(\n", *(f"    {one},\n" for one in arguments), f"){result}"])
    return f"```py\n{line}\n```".replace("'", '"')  # as the formatter writes them


def _split(arguments: str) -> Iterator[str]:
    """Split a list of arguments at the commas that are outside any brackets."""
    depth = start = 0
    for place, letter in enumerate(arguments):
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not depth:
            yield arguments[start:place].strip()
            start = place + 1
    yield arguments[start:].strip()


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("ecs_village")


_docs = cache(full_attribute_docs)

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
