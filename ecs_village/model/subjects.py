"""Whom a model is about, and what `impact` measures of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import polars as pl

Scan = Callable[[str], pl.LazyFrame]
"""A function that returns a table of some runs, given its name."""


@attrs.frozen
class Measure:
    """A column of `Subjects.rows`."""

    meaning: str
    unit: str = ""
    adds_up: bool = True
    """Whether it is summed over a household and its offshoots, and is 0 once they have gone. A score is averaged."""
    more_is_better: bool = True
    threshold: float = 0.0
    """A household is hurt if it ever falls behind its twin by more than this."""
    is_stock: bool = False
    """Whether it accumulates, as cash and herds do. A year's loss is then its change over the year."""


class Subjects:
    """The households or agents that `impact` follows. Subclass this, and name it as an observer's `subjects`."""

    table: ClassVar[str] = "households"
    id: ClassVar[str] = "household"
    """The column of entities, and the word for one. They are paired by the column `key`, or else by this."""
    measures: ClassVar[Mapping[str, Measure]] = {}
    """The measures, by column. An answer leads with the first, after any living standards."""
    welfare: ClassVar[str | None] = None
    """The name of the model's table of living standards. With it, `impact` measures consumption, poverty and more."""
    groupings: ClassVar[Mapping[str, pl.Expr]] = {}
    """Named ways to group the subjects, as expressions over `opening`. A number is cut into thirds."""
    members: ClassVar[tuple[str, str] | None] = None
    """The table of people and its column of ids, by which a new household is traced to the one that it split from."""
    finances: ClassVar[str | None] = None
    """The measure that the ledger accounts for."""
    assets: ClassVar[tuple[str, ...]] = ()
    """The measures of wealth that `finances` leaves out. An answer in money says when they differ too."""
    debt: ClassVar[str | None] = None
    """The measure that is above 0 in a household that is in debt."""
    categories: ClassVar[tuple[str, ...]] = ()
    """The model's own categories in the ledger. Any other that pays households is taken for a policy's."""
    best_dated: ClassVar[tuple[str, ...]] = ()
    """The parameters that change what people get for nothing. Living standards allow for that only if it is dated."""
    arms: Sequence[Mapping[str, Any]] = ()
    """Each arm's parameters by their dotted names, which `impact` sets. A table's columns may depend on them."""

    def rows(self, scan: Scan) -> pl.LazyFrame:
        """Return a row for each `run`, `step` and subject, with the measures."""
        return scan(self.table)

    def opening(self, scan: Scan) -> pl.LazyFrame:
        """Return the rows of step 0, with whatever else they might be grouped by."""
        return self.rows(scan).filter(step=0)

    def consumed(self) -> Sequence[str]:
        """Return the ledger's categories that are consumption. An answer calls a cut in one of them a loss."""
        return ()
