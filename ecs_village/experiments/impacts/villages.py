"""Checks of whether two runs start with the same households, so that the households can be compared in pairs."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from ecs_village.experiments.impacts.families import keyed
from ecs_village.model.subjects import Scan, Subjects

_TRAITS = ("sex", "age", "age_years", "age_months", "age_days")

Village = dict[tuple[int, str | None], Any]
"""A village at the start of a run: a checksum of the members' sexes and ages, by each household's key and label."""


def read_villages(subjects: Subjects, scan: Scan, replicates: Sequence[Sequence[int]]) -> list[list[Village]]:
    """Return a short description of each run's starting village, to check whether two runs have the same households.

    A description maps each household's key and label to a checksum of its members' sexes and ages. The result is
    indexed by scenario and then by replicate. Each item of `replicates` lists that replicate's run numbers, with one
    for each compared scenario.
    """
    homes = keyed(subjects, subjects.rows(lambda table: scan(table).filter(step=0))).with_columns(_people=0)
    if subjects.members is not None:
        people = scan(subjects.members[0]).filter(step=0)
        if traits := [name for name in people.collect_schema() if name in _TRAITS]:
            each = pl.concat_str(traits).hash() % 2**32
            sums = people.group_by("run", _id=subjects.id).agg(_people=each.sum())
            homes = homes.drop("_people").join(sums, on=["run", "_id"], how="left")
    rows = homes.select("run", "_key", "_label", "_people").collect().rows_by_key("run")
    return [
        [{(key, label): people for key, label, people in rows.get(run, ())} for run in runs]
        for runs in zip(*replicates, strict=True)
    ]


def is_same_village(one: Village, other: Village) -> bool:
    """Return whether two starting villages have the same households, with the same people in at least half of them.

    Matching household keys is not enough, since surveys of two different villages may both number their households from
    1.
    """
    return one.keys() == other.keys() and 2 * sum(one[home] != other[home] for home in one) <= len(one)


def are_twins(ours: Sequence[Village], theirs: Sequence[Village]) -> bool:
    """Return whether two scenarios start with the same village in every replicate, given their lists of villages."""
    return all(map(is_same_village, ours, theirs))
