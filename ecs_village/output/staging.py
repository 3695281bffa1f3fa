"""Writing files so that none is seen half-written, and replacing results so that the old or the new are whole."""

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
    """A few words, whichever library met the error. They name the file, if it is one of a folder's own."""
    if os.strerror(errno.ENOSPC) in str(error):
        return os.strerror(errno.ENOSPC)
    if isinstance(error, OSError) and folder and error.filename and Path(error.filename).parent.parent == folder:
        return f"{error.filename}: {error.strerror}"
    return getattr(error, "strerror", None) or str(error).partition("\n")[0]


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A folder within another, made in the ordinary way: one from `tempfile` is private, and so would its files be."""
    path = folder / f".writing-{uuid.uuid4().hex[:8]}"
    try:
        path.mkdir(parents=True)
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep others from writing to a folder. The system drops the lock when its process ends, however it ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise ResultsError(f"{folder} is in use by another sweep. Wait for it, or choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def swap(folder: Path, old: list[Path], source: Path, new: list[Path]) -> None:
    """Put the files `new`, from `source` within `folder`, in place of `old`. Each list ends with its manifest.

    The old are moved aside, and deleted last. Until the journal goes, `undo_swap` can put everything back.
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
    """Put back the old results, if replacing them was cut short."""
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
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return path


def _tidy(folder: Path, moves: list[tuple[Path, Path]]) -> None:
    shutil.rmtree(folder / _SWAP, ignore_errors=True)
    emptied = {one for move in moves for path in move for one in path.parents if folder in one.parents}
    for table in sorted(emptied, reverse=True):
        with suppress(OSError):
            table.rmdir()
