"""Record the bundled systems' code as it now stands, so that they skip quiet days. A test fails if it is out of date.

Run it only when you are sure that an edited system acts on nothing but its rules and its requests to be woken.
It also turns any `@reactive` in `systems/` into `@reactive_until_edited`, which a user's copy does not inherit.
"""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "systems"
FILE = FOLDER / "checksums.py"
PLAIN_MARK = re.compile(r"^( *)@(?:ev\.)?reactive$", re.MULTILINE)
IMPORT = "from ecs_village.systems.edits import reactive_until_edited\n"


def plainly_marked() -> list[Path]:
    """Return the bundled files that use `@reactive` itself."""
    return [path for path in sorted(FOLDER.rglob("*.py")) if PLAIN_MARK.search(path.read_text("utf-8"))]


def convert(paths: list[Path]) -> None:
    """Replace the mark in some files, and have ruff put their imports in order."""
    for path in paths:
        source = PLAIN_MARK.sub(r"\1@reactive_until_edited", path.read_text("utf-8"))
        if IMPORT not in source:
            source = re.sub(r"^(?=(from|import) ecs_village)", IMPORT, source, count=1, flags=re.MULTILINE)
        path.write_text(source, "utf-8")
    for command in (["check", "--fix", "--select", "I,F401"], ["format"]) if paths else ():
        subprocess.run([sys.executable, "-m", "ruff", *command, "--quiet", *paths], check=True)


def checksums() -> str:
    """Return the text of `systems/checksums.py`."""
    edits = import_module("ecs_village.systems.edits")  # only now, since this imports the files that were converted
    files: dict[str, str] = {}
    for path in FOLDER.rglob("*.py"):
        if IMPORT in path.read_text("utf-8"):
            name = ".".join(path.relative_to(FOLDER).with_suffix("").parts)
            files |= edits.source_files(vars(import_module(f"ecs_village.systems.{name}")))
    rows = "".join(f'    "{name}": "{edits.checksum(files[name])}",\n' for name in sorted(files))
    about = "The code that is known to be safe to skip on quiet days. `tools/mark_bundled_systems.py` writes this file."
    return f'"""{about}"""\n\nCHECKSUMS = {{\n{rows}}}\n'


if __name__ == "__main__":
    convert(plainly_marked())
    FILE.write_text(checksums(), "utf-8")
