"""Early detection of a mistyped statistic or ledger category, by checking names against the first few runs."""

from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

from ecs_village.errors import suggest
from ecs_village.experiments.jobs import Job
from ecs_village.files.documents import Place

Reports = list[Mapping[str, Any]]

_FIRST_LOOK = 2
_LAST_LOOK = 20
"""The number of runs to wait for a rare ledger category, such as funerals, before calling its name a mistake."""
_TYPO_SIMILARITY = 0.85
"""The similarity, from 0 to 1, at which a missing name is taken to be a typing error for one that exists."""


def measure_checking_names(
    measure: Callable[[list[Job]], Reports],
    jobs: list[Job],
    names: Mapping[str, Place],
    rare: Collection[str],
    hint: str = "",
    *,
    only_checking: bool = False,
) -> Reports:
    """Make some runs and return their results, but stop early if a statistic that the user named seems not to exist.

    The error is raised after the first few runs, so that a typing mistake does not cost a whole experiment.

    Args:
        measure: A function that runs some jobs and returns a mapping of names to values for each.
        jobs: The runs to make.
        names: The names that the results should have, each with the place where the user wrote it.
        rare: The names that may be absent from some runs. These get 20 runs in which to appear, and the others get 2.
        hint: A sentence to add to the error message.
        only_checking: Whether to stop as soon as the names are checked, without running the other jobs.
    """
    reports: Reports = []
    for look in (_FIRST_LOOK, _LAST_LOOK) if names else ():
        reports += measure(jobs[len(reports) : look])
        seen = sorted({name for report in reports for name in report})
        missing = [name for name in names if name not in seen]
        for name in missing:
            if name not in rare or len(reports) >= min(_LAST_LOOK, len(jobs)) or _is_typing_error(name, seen):
                cause = f'none of the first {len(reports)} runs has "{name}". {_suggestion(name, seen)} {hint}'
                raise names[name].error(cause.rstrip())
        if not missing:
            break
    return reports + (measure(jobs[len(reports) :]) if len(reports) < len(jobs) and not only_checking else [])


def _is_typing_error(name: str, seen: list[str]) -> bool:
    """Return whether `name` is so similar to a name in `seen` that it is probably a typing error."""
    return bool(get_close_matches(_stem(name), [_stem(other) for other in seen], cutoff=_TYPO_SIMILARITY))


def _suggestion(name: str, seen: list[str]) -> str:
    """Return a hint that offers the name in `seen` that is closest to `name`.

    Only the part after the last dot is compared, since a prefix such as "ledger." makes all names look alike.
    """
    stems = {_stem(other): other for other in seen}
    near = get_close_matches(_stem(name), stems, n=1)
    return suggest(stems[near[0]] if near else "", seen)


def _stem(name: str) -> str:
    """Return the part of a name after its last dot, in lower case."""
    return name.rpartition(".")[2].lower()
