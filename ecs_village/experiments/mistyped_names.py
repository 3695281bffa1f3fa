"""Finding a mistyped statistic or category early, although only a run can show which ones there are."""

from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

from ecs_village.errors import suggest
from ecs_village.experiments.jobs import Job
from ecs_village.files.documents import Place

Reports = list[Mapping[str, Any]]

_FIRST_LOOK = 2
_LAST_LOOK = 20
"""A category of the ledger, such as funerals, can be absent from a few runs and still be real."""
_SLIP = 0.85


def measure_checking_names(
    measure: Callable[[list[Job]], Reports],
    jobs: list[Job],
    names: Mapping[str, Place],
    rare: Collection[str],
    hint: str = "",
    *,
    only_checking: bool = False,
) -> Reports:
    """Each job's report, unless the first few lack one of the `names`. Any that may be `rare` get longer to show."""
    reports: Reports = []
    for look in (_FIRST_LOOK, _LAST_LOOK) if names else ():
        reports += measure(jobs[len(reports) : look])
        seen = sorted({name for report in reports for name in report})
        missing = [name for name in names if name not in seen]
        for name in missing:
            if name not in rare or len(reports) >= min(_LAST_LOOK, len(jobs)) or _is_a_slip(name, seen):
                cause = f'none of the first {len(reports)} runs has "{name}". {_advice(name, seen)} {hint}'
                raise names[name].error(cause.rstrip())
        if not missing:
            break
    return reports + (measure(jobs[len(reports) :]) if len(reports) < len(jobs) and not only_checking else [])


def _is_a_slip(name: str, seen: list[str]) -> bool:
    return bool(get_close_matches(_stem(name), [_stem(other) for other in seen], cutoff=_SLIP))


def _advice(name: str, seen: list[str]) -> str:
    """By the names without "ledger.", which would make any two of them look alike."""
    stems = {_stem(other): other for other in seen}
    near = get_close_matches(_stem(name), stems, n=1)
    return suggest(stems[near[0]] if near else "", seen)


def _stem(name: str) -> str:
    return name.rpartition(".")[2].lower()
