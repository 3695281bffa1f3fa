"""The measures of an impact: those that the model names, the columns of the user's systems, and living standards."""

import warnings
from collections.abc import Mapping, Sequence

import attrs
import polars as pl

from ecs_village.errors import ResultsError, VillageNote, suggest
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.experiments.impacts.standards import STANDARDS, Welfare
from ecs_village.model.subjects import Measure, Scan, Subjects

OWN = "_own_"
"""A prefix for a user's column whose name the model also uses. It keeps `Subjects.rows` from overwriting the column."""
NO_WELFARE = "These runs have no living standards, which releases 0.1 and 0.2 did not record. Make the runs again."


@attrs.frozen
class Measures:
    """The quantities, such as consumption or debt, that `impact` compares, and where each one is read from."""

    shown: list[str]
    """The names of the measures to report. `threshold` and the tables `hardest_hit` and `paths` use the first."""
    leads: str
    """The name of the headline measure: the user's first choice, or else consumption, or else the model's first."""
    read: dict[str, Measure]
    """The measures to read, by name: those in `shown`, and finances and debt, which the analysis always needs.

    Living standards are not among them.
    """
    columns: dict[str, str]
    """The name of the column of `Subjects.rows` that holds each measure, by the measure's name."""
    finances: str | None
    debt: str | None
    assets: list[str]
    set_aside: Mapping[str, str]
    """The temporary name of each of the user's columns whose own name clashes with one of the model's."""
    welfare: Welfare | None
    """The source of the data on living standards, or None if no living standard is reported."""
    living: dict[str, Measure]
    """The measures of living standards, in the order of `STANDARDS`, by the names under which they are reported."""

    def standard(self, name: str) -> str | None:
        """Return the built-in name of a measure of living standards, such as "poor", given its name in the results.

        Return None for any other measure. The two names are normally the same. But if the user records a column called
        "consumption", for example, the built-in measure is reported as "model_consumption", and this method converts
        that back to "consumption".
        """
        return dict(zip(self.living, STANDARDS, strict=False)).get(name)

    def protecting(self, scan: Scan, table: str) -> Scan:
        """Return a version of the table reader `scan` that keeps the user's columns from being overwritten.

        The user's systems may add a column to `table` under a name that the model also uses. The new reader gives the
        user's column a temporary name.
        """
        return lambda name: scan(name).rename(self.set_aside, strict=False) if name == table else scan(name)


def measures_of(
    pairs: Pairs, subjects: Subjects, asked: Sequence[str], threshold: float | None, welfare: Welfare | None = None
) -> Measures:
    """Work out which quantities `impact` reads and reports. `asked` has the names that the user chose, if any.

    If the user's systems record a column with the same name as one of the model's measures, the user's column keeps the
    name. The model's measure then gains the prefix "model_". An unknown name in `asked` raises `ResultsError`.
    """
    runs = [run for runs in pairs.replicates["runs"] for run in runs]
    given = subjects.rows(pairs.reader(runs[: len(pairs.arms)])).collect_schema()
    for name in subjects.measures.keys() - given.keys():
        raise ResultsError(
            f'{type(subjects).__name__} has the measure "{name}", and its rows have no such column. Add the column in '
            "its `rows` method, or remove the name from its `measures`."
        )
    added: dict[str, pl.DataType] = {}
    if "measured_columns" in pairs.tables:
        names = pairs.scan("measured_columns", runs).filter(table=subjects.table).collect()["column"].unique().sort()
        schema = pairs.scan(subjects.table, runs).collect_schema()
        added = {name: schema[name] for name in names}
    derived = _model_column_names(pairs, subjects, runs[: len(pairs.arms)], list(added))
    set_aside = {name: OWN + name for name in added if name in derived}
    renamed = {name: f"model_{name}" for name in set_aside if name in subjects.measures}
    known = {renamed.get(name, name): measure for name, measure in subjects.measures.items()}
    columns = {renamed.get(name, name): name for name in subjects.measures}
    for name in (name for name, dtype in added.items() if dtype.is_numeric() or dtype == pl.Boolean):
        known.setdefault(name, Measure(name, adds_up=False))
        columns.setdefault(name, set_aside.get(name, name))
    first, living = next(iter(known)), []
    for name, measure in welfare.measures.items() if welfare else ():
        living.append(f"model_{name}" if name in known else name)
        known[living[-1]] = measure
    for name in (name for name in added if f"model_{name}" in (*renamed.values(), *living)):
        message = f'The measure "{name}" is the column that your system measures. The built-in measure is renamed'
        warnings.warn(f'{message} "model_{name}".', VillageNote, stacklevel=4)
    for name in set(asked).difference(known):
        advice = NO_WELFARE if subjects.welfare and name in STANDARDS else suggest(name, known)
        raise ResultsError(f'There is no measure "{name}". {advice}')
    shown = list(dict.fromkeys(asked or known))
    if threshold is not None:
        known[shown[0]] = attrs.evolve(known[shown[0]], threshold=threshold)
    finances, debt = (name and renamed.get(name, name) for name in (subjects.finances, subjects.debt))
    others = [name for name in shown if name not in living] or [first]
    return Measures(
        shown,
        living[0] if living and not asked else shown[0],
        {name: known[name] for name in (*others, debt, finances) if name is not None},
        columns,
        finances,
        debt,
        [renamed.get(one, one) for one in subjects.assets],
        set_aside,
        welfare if set(living) & set(shown) else None,
        {name: known[name] for name in living},
    )


def _model_column_names(pairs: Pairs, subjects: Subjects, runs: list[int], added: list[str]) -> set[str]:
    """Return the names that the model uses for household columns and groupings, to detect clashes with the user's.

    `added` names the columns that the user's systems record. The result is empty if there are no such columns. A model
    may also be written to read the user's columns as its own. A shared name is then no clash, so the result is again
    empty.
    """
    scan = pairs.reader(runs)
    try:
        rows = subjects.opening(lambda name: scan(name).drop(added if name == subjects.table else [], strict=False))
        return {*rows.collect_schema(), *subjects.groupings} if added else set()
    except pl.exceptions.ColumnNotFoundError:  # The user wrote these subjects, and they are built on those columns.
        return set()
