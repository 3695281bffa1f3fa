"""Write the manual's tables of the Nepal systems' steps from their docstrings. A test fails if one is out of date."""

import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ecs_village as ev

DOCS = Path(__file__).parents[1] / "docs"
PAGES = {"stressors.md": "nepal/baseline", "nepal-adaptive.md": "nepal/adaptive"}
"""Each page lists the systems that its scenario adds to those of the pages before it."""
HEADING = "| System | Step | What it does |\n|---|---|---|\n"


def steps_of(kind: type[ev.System]) -> dict[str, Callable[..., Any]]:
    """Return a system's steps, which are its public methods other than those that every system has."""
    names = (name for base in reversed(kind.__mro__) for name in vars(base) if name[0] != "_")
    members = {name: getattr(kind, name) for name in names if not hasattr(ev.System, name)}
    return {name: member for name, member in members.items() if inspect.isroutine(member)}


def rows(file: str) -> Iterator[str]:
    *earlier, own = (ev.load_scenario(PAGES[one]).systems for one in [*PAGES][: [*PAGES].index(file) + 1])
    listed = {spec.name for specs in earlier for spec in specs}
    for spec in (spec for spec in own if spec.name not in listed):
        for number, (name, step) in enumerate(steps_of(spec.kind).items()):
            arguments = [one for one in inspect.signature(step).parameters.values() if one.name != "self"]
            call = ", ".join(f"{one.name}=" if one.kind is one.KEYWORD_ONLY else one.name for one in arguments)
            about = " ".join((inspect.getdoc(step) or "").partition("\n\n")[0].split())
            yield f"| {'' if number else f'`{spec.name}`'} | `{name}({call})` | {about} |\n"


def page(file: str) -> str:
    """Return a page with its table written afresh."""
    before, _, after = (DOCS / file).read_text("utf-8").partition(HEADING)
    return before + HEADING + "".join(rows(file)) + re.sub(r"\A(\|.*\n)*", "", after)


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(page(name), "utf-8")
