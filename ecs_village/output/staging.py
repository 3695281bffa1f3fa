"""Write files and replace results safely, so that an interruption never leaves half-written results behind."""

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecs_village.errors import ResultsError

LOCK = ".lock"
_SWAP = ".replacing"
_JOURNAL = "journal.json"


def cause_of(error: BaseException, folder: Path | None = None) -> str:
    """Return a short description of why reading or writing a file failed, whichever library raised the error.

    `folder` may give a folder of results, which has a subfolder for each table. If the file is in one of those
    subfolders, the description names the file.
    """
    if os.strerror(errno.ENOSPC) in str(error):
        return os.strerror(errno.ENOSPC)
    if isinstance(error, OSError) and folder and error.filename and Path(error.filename).parent.parent == folder:
        return f"{error.filename}: {error.strerror}"
    return getattr(error, "strerror", None) or str(error).partition("\n")[0]


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Create a hidden working folder inside `folder`, and delete it when the `with` block ends.

    Python's `tempfile` is not used, because other users could then not read the files that were written there.
    """
    path = folder / f".writing-{uuid.uuid4().hex[:8]}"
    try:
        path.mkdir(parents=True)
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock a folder against other writers during a `with` block, or raise `ResultsError` if it is already locked.

    The operating system releases the lock when the process ends, even if it is killed.
    """
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise ResultsError(
            f"{folder} is in use by another sweep. Wait for it, or choose another folder. "
            "A sweep is a batch of runs, and only one can write to a folder at a time."
        ) from None
    try:
        yield
    finally:
        lock.release()


def swap(folder: Path, old: list[Path], source: Path, new: list[Path]) -> None:
    """Replace the `old` files of results in `folder` by the `new` ones, in a way that can be undone if interrupted.

    The planned moves are first written to a file, from which `undo_swap` can put everything back. The old files are
    then moved aside, and are deleted only once the new ones are in place.

    `old` and `new` are lists of paths, and the last item of each must be its `manifest.json`. The new files start in
    `source`, which is a subfolder of `folder`.
    """
    aside = folder / _SWAP
    moves = [(path, aside / "old" / path.relative_to(folder)) for path in reversed(old) if path.exists()]
    moves += [(path, folder / path.relative_to(source)) for path in new]
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir(exist_ok=True)
    try:
        with locked(aside):
            listed = [[path.relative_to(folder).as_posix() for path in move] for move in moves]
            write_whole(aside / "draft", json.dumps(listed).encode()).replace(aside / _JOURNAL)
            for start, end in moves:
                end.parent.mkdir(parents=True, exist_ok=True)
                start.replace(end)
            (aside / _JOURNAL).unlink()
    except BaseException:
        with suppress(OSError, ResultsError):
            undo_swap(folder)
        raise
    _tidy(folder, moves)


def undo_swap(folder: Path) -> None:
    """Restore a folder's old results if an attempt to replace them was interrupted. Otherwise do nothing."""
    aside = folder / _SWAP
    if not (aside / _JOURNAL).exists():
        return
    try:
        with locked(aside):
            moves = [(folder / start, folder / end) for start, end in json.loads((aside / _JOURNAL).read_bytes())]
            if not all(path.resolve().is_relative_to(folder.resolve()) for move in moves for path in move):
                raise ValueError("it names files elsewhere")
            # The new go back first. One has arrived only if every old file had been moved aside.
            old = [move for move in moves if move[1].is_relative_to(aside)]
            new = moves[len(old) :] if all(end.exists() for _, end in old) else []
            for start, end in [*reversed(new), *reversed(old)]:
                if end.exists() and not start.exists():
                    start.parent.mkdir(parents=True, exist_ok=True)
                    end.replace(start)
            (aside / _JOURNAL).unlink()
    except (OSError, ValueError, TypeError) as error:
        cause = f"replacing these results was cut short, and the old ones cannot be put back from {aside}"
        raise ResultsError(f"{folder}: {cause}: {cause_of(error)}.") from error
    _tidy(folder, moves)


def write_whole(path: Path, content: bytes) -> Path:
    """Write bytes to a file and flush them to the disk, and then return the file's path."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return path


def _tidy(folder: Path, moves: list[tuple[Path, Path]]) -> None:
    """Clean up after old results have been replaced, or put back, in `folder`.

    This deletes the working folder, and any subfolders that the `moves` (pairs of paths, from and to) left empty.
    """
    shutil.rmtree(folder / _SWAP, ignore_errors=True)
    emptied = {one for move in moves for path in move for one in path.parents if folder in one.parents}
    for table in sorted(emptied, reverse=True):
        with suppress(OSError):
            table.rmdir()
