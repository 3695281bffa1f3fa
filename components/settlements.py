"""The arid model's components: a landscape of cells and the households on it, both held as arrays."""

from collections.abc import Set
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecs_village import SimulationError, suggest

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@attrs.define(eq=False)
class Landscape:
    """A square grid of cells whose edges wrap round, and the state of each cell. Soil and food are in the model's own
    units.

    Each array has a value for every cell, and the cell at (x, y) has the index `y * side + x`. If `capacity` is None,
    the soil of every cell regrows to the same maximum, which is the parameter `soil.capacity`.
    """

    side: int
    """The length of the grid's side, in cells."""
    soil: Floats
    """The resource that farming uses up, and that regrows."""
    rain: Floats
    """Each cell's harvest this year relative to a normal year's, as a result of the rain."""
    efficiency: Floats
    """The residents' skill in farming each cell, from 0 to 1, at the time of this year's harvest."""
    quality: Floats
    """The food that each resident of a cell would harvest with normal rain, at the time of this year's harvest."""
    capacity: Floats | None = None
    """The soil to which each cell regrows, if cells differ in that."""


@attrs.define(eq=False)
class Climate:
    """The landscape's wet and dry years."""

    synthetic: Floats
    """The series of the Palmer Drought Severity Index that was generated for this run."""
    pdsi: float | None = None
    """This year's Palmer Drought Severity Index, which is negative in a dry year."""


@attrs.frozen
class _Following:
    """The options that a user gave to `Settlers.column`, when adding a value of their own to each household.

    `initial` is the starting value. `at_birth` says what value a new household gets when it splits from its parent, and
    `on_move` whether a household keeps its value when it moves.
    """

    initial: Any = 0
    at_birth: str = "copy"
    on_move: str = "keep"


@attrs.define(eq=False)
class Settlers:
    """The households, and the state of each. Food is in the model's own units.

    Each array has a value for every household, along its last axis. When a household dies, the households after it move
    up in the arrays, but each keeps its `id`. `stocks` has a row for each year's harvest, newest first. `columns` holds
    the arrays that you add with `column`, by name. `_ids` has two rows: the households' ids, and the ids of the
    households from which they split.
    """

    cell: Ints
    """The cell in which the household lives."""
    tenure: Ints
    """The household's number of years of harvests on its present cell, counting the next."""
    stocks: Floats
    """The household's food, by the year of harvest."""
    debt: Floats
    """The food that the household has received by exchange, less the food that it is credited with giving."""
    shortfall: Floats
    """The part of this year's need for food that the household has yet to eat."""
    risk: Floats
    """The chance of death that the household has faced, and survived, this year."""
    columns: dict[str, NDArray[Any]] = attrs.field(factory=dict, init=False)
    """Any further state that an added rule keeps."""
    _following: dict[str, _Following] = attrs.field(factory=dict, init=False)
    _ids: Ints = attrs.field(factory=lambda: np.zeros((2, 0), dtype=np.int64), init=False)
    """Each household's number, and its parent's."""
    _last_id: int = attrs.field(default=0, init=False)

    def __len__(self) -> int:
        return len(self.cell)

    @property
    def id(self) -> Ints:
        """Each household's id: a number from 1 that stays with the household, and is never given to another."""
        return self._updated_ids()[0]  # type: ignore[no-any-return]

    @property
    def parent(self) -> Ints:
        """The id of the household from which each household split, or 0 if it did not split from any."""
        return self._updated_ids()[1]  # type: ignore[no-any-return]

    def column(
        self,
        name: str,
        initial: Any = 0.0,
        *,
        at_birth: Literal["copy", "split", "reset"] = "copy",
        on_move: Literal["keep", "reset"] = "keep",
    ) -> NDArray[Any]:
        """Return an array in which you can keep a value of your own for each household. The first call creates it.

        Change the array in place. It is replaced whenever a household is born (splits from its parent) or dies, so call
        this method again after that. Numbers are held as floats, and text can be of any length.

        Args:
            name: The name of the column.
            initial: The value that each household starts with.
            at_birth: Whether a new household copies its parent's value ("copy"), divides it with the parent ("split"),
                or starts from `initial` ("reset").
            on_move: Whether a household that moves keeps its value ("keep") or returns to `initial` ("reset").

        Raises:
            SimulationError: If an option is not valid, or differs from the one with which the column was created. A
                later call may, however, leave out all the options.

        Example:
            settlers.column("aid_received", at_birth="reset")[:] += 1
        """
        self._updated_ids()
        asked = _Following(initial, at_birth, on_move)
        if name not in self.columns:
            for given, allowed in ((at_birth, ("copy", "split", "reset")), (on_move, ("keep", "reset"))):
                if given not in allowed:
                    raise SimulationError(
                        f'The column "{name}" cannot have "{given}" as its `at_birth` or `on_move`. '
                        f"{suggest(given, allowed)}"
                    )
            kind = {"b": bool, "i": float, "u": float, "f": float}.get(np.asarray(initial).dtype.kind, object)
            if np.ndim(initial) or (at_birth == "split" and kind is not float):
                raise SimulationError(
                    f'The column "{name}" needs a single value as `initial`. With at_birth="split", that value must '
                    "be a number."
                )
            self.columns[name] = np.full(len(self), initial, dtype=kind)
            self._following[name] = asked
        elif asked not in (made := self._following.get(name, asked), _Following()) and repr(asked) != repr(made):
            raise SimulationError(
                f'The column "{name}" was made with initial={made.initial!r}, at_birth="{made.at_birth}" and '
                f'on_move="{made.on_move}". Give the same options wherever you ask for it.'
            )
        return self.columns[name]

    def positions(self, mask: ArrayLike | None = None, *, ids: ArrayLike | None = None) -> Ints:
        """Return the current positions of some households in the arrays.

        Choose the households with a boolean `mask` or by their `ids`. With neither, all of them are chosen. Raises
        `SimulationError` if both are given, if the mask does not have a true or false for each household, or if an id
        is not that of a living household.
        """
        if ids is not None:
            if mask is not None or np.asarray(ids).dtype == np.bool_:
                raise SimulationError(
                    "Choose households by a mask or by `ids=`, which takes numbers. Do not give both, and do not pass "
                    "a mask of true and false values as `ids`."
                )
            places = {household: place for place, household in enumerate(self.id.tolist())}
            wanted = np.ravel(list(ids) if isinstance(ids, Set) else ids).tolist()
            for gone in (household for household in wanted if household not in places):
                raise SimulationError(f"No living household has the id {gone!r}. `settlers.id` lists the living ones.")
            return np.array([places[household] for household in wanted], dtype=np.int64)
        marks = np.ones(len(self), dtype=np.bool_) if mask is None else np.asarray(mask)
        # Other numbers might be ids or positions, and a wrong guess would go unnoticed.
        if marks.shape != (len(self),) or not (marks.dtype == np.bool_ or np.isin(marks, (0, 1)).all()):
            raise SimulationError(
                f"A mask needs true or false for each of the {len(self):,} households. For ids, write `ids=...` "
                "instead of passing them as the mask. For array indices, write `ids=settlers.id[indices]`."
            )
        return marks.nonzero()[0]

    def select(self, households: Ints) -> None:
        """Keep only the households whose array indices are listed in `households`, in that order.

        If an index appears more than once, each repeat becomes a new household that has split from the original.
        """
        kept = np.arange(len(self))[households]
        is_copy = np.ones(len(kept), dtype=np.bool_)
        is_copy[np.unique(kept, return_index=True)[1]] = False
        self._keep_rows(kept, is_copy.nonzero()[0])

    def keep(self, stays: NDArray[np.bool_]) -> None:
        """Keep only the households for which the mask `stays` is true. This is faster than `select`."""
        self._keep_rows(stays.nonzero()[0], None)

    def copy(self, parents: Ints) -> None:
        """Add a new household as a copy of each household whose array index is in `parents`.

        Each copy gets its own id, and counts as having split from the original. This is faster than `select`.
        """
        kept = np.arange(len(self) + len(parents))
        children = kept[len(self) :].copy()
        kept[len(self) :] = parents
        self._keep_rows(kept, children)

    def _keep_rows(self, kept: Ints, children: Ints | None) -> None:
        """Rebuild every array so that it holds only the households at the indices `kept`, in that order.

        `children` gives the indices, in the rebuilt arrays, of the copies that are new households and need new ids.
        """
        self._ids = self._updated_ids().take(kept, axis=1)
        self.cell, self.tenure, self.debt = self.cell[kept], self.tenure[kept], self.debt[kept]
        self.shortfall, self.risk, self.stocks = self.shortfall[kept], self.risk[kept], self.stocks.take(kept, axis=1)
        for name, values in self.columns.items():
            self.columns[name] = values[kept]
            values.flags.writeable = False  # so that a write to the old array fails, instead of being lost
        if children is None:
            return
        ids, parents = self._ids
        parents[children], ids[children] = ids[children], self._new_ids(len(children))
        for name, following in self._following.items():
            if following.at_birth == "split" and name in self.columns:
                self.columns[name] = self.columns[name] / np.bincount(kept)[kept]
            elif following.at_birth == "reset" and name in self.columns:
                self.columns[name][children] = following.initial

    def note_moves(self, movers: Ints) -> None:
        """Reset users' values for the households that have moved to another cell, whose array indices are `movers`.

        Only the arrays that were created with `column(..., on_move="reset")` are reset, each to its `initial` value.
        """
        for name, following in self._following.items():
            if following.on_move == "reset" and name in self.columns:
                self.column(name)[movers] = following.initial

    def _new_ids(self, count: int) -> Ints:
        self._last_id += count
        return np.arange(self._last_id - count + 1, self._last_id + 1)

    def _updated_ids(self) -> Ints:
        """Return an array with a row of the households' ids and a row of their parent households' ids.

        A user's code may have added or removed households by resizing the arrays directly, so the ids are first brought
        up to date. If the arrays are longer, the added households get new ids. If they are shorter, there is no telling
        which households remain, so all get new ids. Shorter arrays raise `SimulationError` instead if the user keeps
        values of their own with `column`, since those can no longer be matched to households.
        """
        known, count = self._ids.shape[1], len(self.cell)
        if known > count and not self.columns:
            self._ids, known = self._ids[:, :0], 0
        if known < count:
            self._ids = np.hstack([self._ids, [self._new_ids(count - known), np.zeros(count - known, dtype=np.int64)]])
        for name, values in self.columns.items():
            if len(values) == known < count:
                added = np.full(count - known, self._following.get(name, _Following()).initial, dtype=values.dtype)
                self.columns[name] = np.concatenate([values, added])
            elif len(values) != count or known > count:
                raise SimulationError(
                    f'The column "{name}" has {len(values):,} values, for {count:,} households. Remove households '
                    "with `actions.die`, and not by shortening the arrays yourself. Also call `settlers.column` again "
                    "each year, instead of keeping an old array."
                )
        return self._ids


@attrs.define(eq=False)
class Flows:
    """This year's numbers of households that moved, were born and died, and its food harvested, eaten and lost."""

    migrations: int = 0
    births: int = 0
    deaths: int = 0
    harvested: float = 0.0
    eaten: float = 0.0
    spoiled: float = 0.0
    lost_in_exchange: float = 0.0
    abandoned: float = 0.0
    """The food left behind by households that moved or died."""
    exchanged: float = 0.0
    """The part of `eaten` that came by exchange."""
    given: float = 0.0
    """The food given from outside by a system of your own. `taken` is the food that such a system has taken away."""
    taken: float = 0.0


@attrs.define(eq=False)
class Chronicle:
    """Running totals for the results: this year's events and food, and each yearly measure summed over past years.

    `flows` counts the moves, births, deaths and food of one year. `year` is the number of that year in the run.
    """

    flows: Flows = attrs.Factory(Flows)
    """This year's moves, births and deaths, and its food harvested, eaten, exchanged and lost."""
    sums: dict[str, float] = attrs.Factory(dict)
    """The sum of each yearly measure, over the finished years that the summary covers."""
    years: dict[str, int] = attrs.Factory(dict)
    """The number of years that went into each of the `sums`."""
    squares: float = 0.0
    """The sum of the squares of the number of households, over the finished years that the summary covers."""
    lowest: float | None = None
    """The fewest households in any of the finished years that the summary covers."""
    has_eaten: bool = False
    """Whether this year's meals have begun."""
    year: int = 0
    """The time step to which `flows` belongs."""
