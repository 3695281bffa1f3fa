"""A record of the Python modules that this user has run or has chosen to trust.

Stored results name the modules that made them, and opening somebody else's results must not run their code.
"""

import sys
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

from ecs_village.config.plugins import source_of

_IN_THIS_PROCESS: set[Path] = set()


def trust(reference: str, folder: Path) -> None:
    """Record that the user trusts a Python module, so that opening stored results may import it without asking.

    `reference` names the module, as in "module:name". The trust holds only while the module's path and contents stay
    the same. It is saved in the user's folder for application state. If that folder cannot be written to, the trust
    lasts only until Python exits.
    """
    with suppress(OSError):
        if not _is_bundled(reference, folder):
            _IN_THIS_PROCESS.add(mark := _marker_file(reference, folder))
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()


def is_trusted(reference: str, folder: Path) -> bool:
    """Return whether the module in a "module:name" reference may be imported without asking the user.

    Three kinds of module may be: a module of this package, an installed module that is already imported, and a module
    that has not changed since `trust` was called for it.
    """
    name, file = source_of(reference, folder)
    if _is_bundled(reference, folder) or (file is None and name in sys.modules):
        return True
    with suppress(OSError):
        return (mark := _marker_file(reference, folder)) in _IN_THIS_PROCESS or mark.exists()
    return False


def _is_bundled(reference: str, folder: Path) -> bool:
    """Return whether a "module:name" reference points into this package, and not to a user's code.

    A reference with no module counts too, because it means one of the package's own systems.
    """
    name = source_of(reference, folder)[0]
    return name.partition(".")[0] in ("ecs_village", "") and "__" not in name


def _marker_file(reference: str, folder: Path) -> Path:
    """Return the path of the empty file whose existence records that a module is trusted.

    The file's name is a hash of the module's name, path and source code.
    """
    from platformdirs import user_state_path

    name, file = source_of(reference, folder)
    digest = blake2b(f"{name} {file}".encode(errors="replace"), digest_size=16)
    for source in [] if file is None else sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]:
        digest.update(source.read_bytes())
    return user_state_path("ecs-village") / "trusted" / digest.hexdigest()
