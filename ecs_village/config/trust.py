"""Which modules this user has run or trusted. Results name modules, and opening them must not run anybody else's."""

import sys
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

from ecs_village.config.plugins import source_of

_IN_THIS_PROCESS: set[Path] = set()


def trust(reference: str, folder: Path) -> None:
    """A file is trusted as it is now, where it is now. With no home to write to, that lasts until Python ends."""
    with suppress(OSError):
        if not _is_bundled(reference, folder):
            _IN_THIS_PROCESS.add(mark := _mark(reference, folder))
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()


def is_trusted(reference: str, folder: Path) -> bool:
    name, file = source_of(reference, folder)
    if _is_bundled(reference, folder) or (file is None and name in sys.modules):
        return True
    with suppress(OSError):
        return (mark := _mark(reference, folder)) in _IN_THIS_PROCESS or mark.exists()
    return False


def _is_bundled(reference: str, folder: Path) -> bool:
    """A name with no module is one of the bundled systems."""
    name = source_of(reference, folder)[0]
    return name.partition(".")[0] in ("ecs_village", "") and "__" not in name


def _mark(reference: str, folder: Path) -> Path:
    from platformdirs import user_state_path

    name, file = source_of(reference, folder)
    digest = blake2b(f"{name} {file}".encode(errors="replace"), digest_size=16)
    for source in [] if file is None else sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]:
        digest.update(source.read_bytes())
    return user_state_path("ecs-village") / "trusted" / digest.hexdigest()
