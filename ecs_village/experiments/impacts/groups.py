"""Groups of households, formed from their state on step 0 or their first year's consumption in the reference arm."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import polars as pl

from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.impacts.families import Families, Flags, keyed
from ecs_village.experiments.impacts.measures import NO_WELFARE, OWN
from ecs_village.model.subjects import Scan, Subjects

By = str | pl.Expr
ALL, LATER = "all", "later arrivals"
IS_RANKED = ~pl.col("group").is_in([ALL, LATER]) & ~pl.col("group").str.contains("(^|: )unknown$")
"""A filter for the groups that the user asked for. It leaves out "all", "later arrivals" and "unknown"."""
_THIRDS = ("lowest third", "middle third", "highest third")
_MOST_GROUPS = 50


class TooManyGroups(ResultsError):
    """The error for a grouping that would make more than 50 groups of households."""

    pass


@attrs.frozen
class Groups:
    """The groups into which `impact` sorts households, and the members of each group.

    For example, grouping by land gives the thirds of households with the least, middling and most land.
    """

    names: list[str]
    """The names of all the groups, starting with "all" and ending with "later arrivals"."""
    by: list[str]
    """The names of the columns of `opening` that hold a household's group, with one for each grouping."""
    titles: list[str]
    opening: dict[int, pl.DataFrame]
    """A table for each run number, with the key and groups of each household that is there on step 0."""
    ranges: dict[str, str]
    """The range of values in each group that is a third of the households, such as "fields 11 to 16"."""

    def among(self, names: Sequence[str], families: Families, run: int) -> Flags:
        """Return a boolean (group, family) array that says which families are in each of the groups in `names`.

        A family is a household together with the households that later split from it. `names` comes from another
        scenario, so it may include a group that this scenario lacks. Such a group has no members.
        """
        members = self.of(families, run)[0]
        return np.array(
            [members[self.names.index(name)] if name in self.names else members[0] & False for name in names]
        )

    def of(self, families: Families, run: int) -> tuple[Flags, dict[str, list[str]]]:
        """Return which groups each family is in, for one run.

        A family is a household together with the households that later split from it. Returns a boolean (group, family)
        array, and a dict that lists every family's group name for each way of grouping.
        """
        members = np.zeros((len(self.names), len(families.keys)), bool)
        own = {name: [LATER] * len(families.keys) for name in self.by}
        for key, *groups in self.opening[run].select("_key", *self.by).iter_rows() if run in self.opening else ():
            place = int(families.keys.searchsorted(key))
            members[[0, *map(self.names.index, groups)], place] = True
            for name, group in zip(self.by, groups, strict=True):
                own[name][place] = group
        members[-1] = ~members[0]
        return members, own


def make_groups(subjects: Subjects, scan: Scan, by: Sequence[By], first_year: pl.LazyFrame | None = None) -> Groups:
    """Sort the households that are there at step 0 into groups, once for each name or expression in `by`.

    A numeric value usually splits the households into thirds. Any other value, or a column with at most three distinct
    numbers, gives a group for each value. `first_year` is needed for grouping by consumption, and has each household's
    `_consumption` by `run` and `_id`.
    """
    rows, groupings = keyed(subjects, subjects.opening(scan)).collect(), dict(subjects.groupings)
    if first_year is not None and by:
        name = (
            "model_consumption" if {"consumption", OWN + "consumption"} & {*rows.columns, *groupings} else "consumption"
        )
        consumed = first_year.rename({"_consumption": name}).collect()
        rows = rows.join(consumed, on=["run", "_id"], how="left", maintain_order="left")
        groupings[name] = pl.col(name)
    elif subjects.welfare and "consumption" in map(str, by) and "consumption" not in (*rows.columns, *groupings):
        raise ResultsError(f'Households cannot be grouped by "consumption". {NO_WELFARE}')
    columns, names, ranges = {}, [ALL], dict[str, str]()
    titles = []
    for one in by:
        title, values = _title_and_values(groupings, rows, one)
        titles.append(title)
        prefix = f"{title}: " if len(by) > 1 or {ALL, LATER} & set(values.cast(pl.String).drop_nulls()) else ""
        grouping = _model_grouping(groupings, rows, one)
        if values.dtype.is_numeric() and (values.n_unique() > len(_THIRDS) or grouping is not None):
            values = values.cast(pl.Float64).fill_nan(None)
            third = (3 * (values.rank() - 0.5) / max(values.count(), 1)).floor().cast(pl.Int64)  # so ties stay together
            order = [prefix + _THIRDS[place] for place in third.drop_nulls().unique().sort()]
            labels = prefix + pl.Series(_THIRDS).gather(third)
            what = title if grouping is None else " ".join(grouping.meta.root_names())
            ranges |= {
                name: f"{what.replace('_', ' ')} {_range_in_words(values.filter(labels == name))}" for name in order
            }
        else:
            labels = prefix + values.cast(pl.String)
            order = (prefix + values.drop_nulls().unique().sort().cast(pl.String)).to_list()
        if len(order) > _MOST_GROUPS:
            raise TooManyGroups(
                f'"{title}" makes {len(order):,} groups, and the limit is {_MOST_GROUPS}. Group by something with '
                "fewer values."
            )
        names += order
        if labels.has_nulls() and f"{prefix}unknown" not in order:
            names.append(f"{prefix}unknown")
        columns["group" if len(by) == 1 else f"by_{title}"] = labels.fill_null(f"{prefix}unknown")
    if len(columns) < len(by):
        raise ResultsError('Two groupings in `by` have the same name. Rename an expression with `.alias("...")`.')
    parts = rows.select("run", "_key").with_columns(**columns).partition_by("run", as_dict=True)
    return Groups([*names, LATER], list(columns), titles, {run: part for (run,), part in parts.items()}, ranges)


def _title_and_values(groupings: Mapping[str, pl.Expr], rows: pl.DataFrame, by: By) -> tuple[str, pl.Series]:
    """Evaluate `by`, one way of grouping households, and return its title and its value for each household in `rows`.

    `by` is a Polars expression or text. Text may be a key of the model's `groupings`, a column's name, or an SQL
    expression.
    """
    choices = [*dict.fromkeys([*groupings, *(name for name in rows.columns if not name.startswith("_"))])]
    if not isinstance(by, str | pl.Expr):
        raise ResultsError(f"`by` takes a name or a Polars expression, not {by!r}. {suggest('', choices)}")
    own = rows.with_columns(pl.col(f"^{OWN}.*$").name.map(lambda name: name.removeprefix(OWN)))
    try:
        expression = by if isinstance(by, pl.Expr) else pl.col(by) if by in own.columns else pl.sql_expr(by)
        grouping = _model_grouping(groupings, rows, by)
        values = (own.with_columns(_value=expression) if grouping is None else rows.with_columns(_value=grouping))[
            "_value"
        ]
        values.cast(pl.String)
        return by if isinstance(by, str) else by.meta.output_name(raise_if_undetermined=False) or "group", values
    except pl.exceptions.PolarsError as error:
        is_name = isinstance(by, str) and by.replace(" ", "_").isidentifier()
        cause = "" if is_name else f" {str(error).splitlines()[0].partition('; valid columns')[0].rstrip('.')}."
        if "label" in rows.columns:
            cause += " For a column of your survey, see the recipe on chosen households."
        raise ResultsError(f'Households cannot be grouped by "{by}".{cause} {suggest(by, choices)}') from None


def _model_grouping(groupings: Mapping[str, pl.Expr], rows: pl.DataFrame, by: By) -> pl.Expr | None:
    """Return the Polars expression for a built-in way of grouping households, such as "land", named by `by`.

    The result is None if the model has no grouping of that name. It is also None if the user's systems record a column
    of that name, since the user's column is then used.
    """
    return groupings.get(by) if isinstance(by, str) and OWN + by not in rows.columns else None


def _range_in_words(values: pl.Series) -> str:
    """Format the range of some values, such as "11 to 16"."""
    ends = (f"{end:,.3g}" if abs(end) < 100 else f"{end:,.0f}" for end in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))
