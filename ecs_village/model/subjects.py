"""The households or people whose outcomes `impact` compares, and the outcomes that it measures."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import polars as pl

Scan = Callable[[str], pl.LazyFrame]
"""The type of a function that takes the name of a table of results, and returns that table as a Polars LazyFrame."""


@attrs.frozen
class Measure:
    """An outcome, such as cash, that `impact` compares between runs with and without a shock.

    Its values are a column of the table that `Subjects.rows` returns.
    """

    meaning: str
    """A short label that says what is measured."""
    unit: str = ""
    """The measure's unit."""
    adds_up: bool = True
    """True if it is summed over a household and those that split from it, and is 0 once they have all gone.

    False if it is averaged over them, as a score is.
    """
    more_is_better: bool = True
    """False if a rise is a harm, as it is for debt."""
    threshold: float = 0.0
    """A household counts as hurt if it is ever worse off by more than this than in the same run without the shock."""
    is_stock: bool = False
    """True if the measure accumulates, as cash and herds do. A year's loss is then its change over that year."""


class Subjects:
    """A description of the households or agents whose outcomes `impact` compares with and without a shock.

    Subclass this, and set the subclass as an observer's `subjects`.
    """

    table: ClassVar[str] = "households"
    """The name of the table of results that has a row for each subject on each recorded step."""
    id: ClassVar[str] = "household"
    """The name of the column that identifies a subject, which is also the word for one in reports.

    Subjects are matched between runs by the column `key`, or by this column if there is no `key`.
    """
    measures: ClassVar[Mapping[str, Measure]] = {}
    """The outcomes to compare, by column. `impact` reports the first one first, after any living standards."""
    welfare: ClassVar[str | None] = None
    """The name of the model's table of living standards. With it, `impact` measures consumption, poverty and more."""
    groupings: ClassVar[Mapping[str, pl.Expr]] = {}
    """Named ways to group the subjects, as expressions over their starting state (the rows of `opening`).

    If an expression gives a number, the subjects are ranked by it and divided into thirds.
    """
    members: ClassVar[tuple[str, str] | None] = None
    """The table of people and its column of ids, which are used to trace a new household to the one it split from."""
    finances: ClassVar[str | None] = None
    """The name of the measure whose changes are explained by the flows of money in the ledger."""
    assets: ClassVar[tuple[str, ...]] = ()
    """The names of the measures of wealth that `finances` leaves out. `impact` says when these differ too."""
    debt: ClassVar[str | None] = None
    """The name of the measure that is above 0 when a household is in debt."""
    categories: ClassVar[tuple[str, ...]] = ()
    """The model's own ledger categories. Money that households receive under any other counts as a policy's payment."""
    best_dated: ClassVar[tuple[str, ...]] = ()
    """The parameters that change what people get for free, and that a shock should therefore alter by a dated change.

    Living standards allow for a difference in one of these only if it is made by a dated change.
    """
    arms: Sequence[Mapping[str, Any]] = ()
    """The parameters of each scenario that is compared, by their dotted names.

    `impact` fills this in, so that `rows` can allow for columns that depend on the parameters.
    """

    def rows(self, scan: Scan) -> pl.LazyFrame:
        """Return a table with a row for each run, step and subject (a household or agent whose outcomes are compared).

        It has the columns `run` and `step`, and a column for each of the `measures`. `scan` is a function that reads a
        table of the results by name. By default, the result is the whole of the table that `self.table` names.
        """
        return scan(self.table)

    def opening(self, scan: Scan) -> pl.LazyFrame:
        """Return a table with the starting state (step 0) of each household or agent whose outcomes are compared.

        Override this to add columns by which to group the households or agents. `scan` is a function that reads a table
        of the results by name.
        """
        return self.rows(scan).filter(step=0)

    def consumed(self) -> Sequence[str]:
        """Return the ledger categories that count as consumption.

        When `impact` compares runs with and without a shock, it reports lower spending in these categories as a loss.
        """
        return ()
