"""A landscape of cells and the crowd of like households on it, held as arrays."""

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

    Each array has a value for every cell, and cell `y * side + x` is at (x, y). If `capacity` is None, all cells have
    `soil.capacity`.
    """

    side: int
    """In cells."""
    soil: Floats
    """The resource that farming uses up, and that regrows."""
    rain: Floats
    """This year's harvest relative to a normal year's."""
    efficiency: Floats
    """The residents' skill in farming there, from 0 to 1, as at this year's harvest."""
    quality: Floats
    """The food that each resident would harvest with normal rain, as at this year's harvest."""
    capacity: Floats | None = None
    """The soil to which each cell regrows, if cells differ in that."""


@attrs.define(eq=False)
class Climate:
    """The landscape's wet and dry years."""

    synthetic: Floats
    """The run's own series of the Palmer Drought Severity Index."""
    pdsi: float | None = None
    """This year's index, which is negative in a dry year."""


@attrs.frozen
class _Following:
    """How a user's column follows its households."""

    initial: Any = 0
    at_birth: str = "copy"
    on_move: str = "keep"


@attrs.define(eq=False)
class Settlers:
    """The households, and the state of each. Food is in the model's own units.

    Each array has a value for every household, along its last axis. Deaths shift positions, but not ids. `stocks` has a
    row for each age of food, this year's harvest first. `columns` holds your own arrays, by name. `_ids` has a row of
    ids, and one of parents.
    """

    cell: Ints
    """Where it lives."""
    tenure: Ints
    """Its years of harvests on this cell, counting the next."""
    stocks: Floats
    """Its food, by the year of harvest."""
    debt: Floats
    """Food received by exchange, less food credited as given."""
    shortfall: Floats
    """What it has yet to eat of this year's need."""
    risk: Floats
    """The chance of death that it has survived this year."""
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
        """A number from 1 that stays with the household, and is never given to another."""
        return self._named()[0]  # type: ignore[no-any-return]

    @property
    def parent(self) -> Ints:
        """The id of the household from which it split, or 0."""
        return self._named()[1]  # type: ignore[no-any-return]

    def column(
        self,
        name: str,
        initial: Any = 0.0,
        *,
        at_birth: Literal["copy", "split", "reset"] = "copy",
        on_move: Literal["keep", "reset"] = "keep",
    ) -> NDArray[Any]:
        """An array of your own, which the first call makes. Change it in place, and ask again after any birth or death.

        A new household copies its parent's value, splits it with the parent, or is reset to `initial`. A mover keeps
        its value, or is reset. Numbers are held as floats, and text at any length.
        """
        self._named()
        asked = _Following(initial, at_birth, on_move)
        if name not in self.columns:
            for given, allowed in ((at_birth, ("copy", "split", "reset")), (on_move, ("keep", "reset"))):
                if given not in allowed:
                    raise SimulationError(f'The column "{name}" cannot be told to "{given}". {suggest(given, allowed)}')
            kind = {"b": bool, "i": float, "u": float, "f": float}.get(np.asarray(initial).dtype.kind, object)
            if np.ndim(initial) or (at_birth == "split" and kind is not float):
                raise SimulationError(f'The column "{name}" must start from one value, and from a number to be split.')
            self.columns[name] = np.full(len(self), initial, dtype=kind)
            self._following[name] = asked
        elif asked not in (made := self._following.get(name, asked), _Following()) and repr(asked) != repr(made):
            raise SimulationError(
                f'The column "{name}" was made with initial={made.initial!r}, at_birth="{made.at_birth}" and '
                f'on_move="{made.on_move}". Give the same options wherever you ask for it.'
            )
        return self.columns[name]

    def positions(self, mask: ArrayLike | None = None, *, ids: ArrayLike | None = None) -> Ints:
        """Where some households now are in the arrays. Give a mask or their ids; with neither, it is all of them."""
        if ids is not None:
            if mask is not None or np.asarray(ids).dtype == np.bool_:
                raise SimulationError("Choose households by a mask or by `ids=`, which takes numbers, and not by both.")
            places = {household: place for place, household in enumerate(self.id.tolist())}
            wanted = np.ravel(list(ids) if isinstance(ids, Set) else ids).tolist()
            for gone in (household for household in wanted if household not in places):
                raise SimulationError(f"No living household has the id {gone!r}.")
            return np.array([places[household] for household in wanted], dtype=np.int64)
        marks = np.ones(len(self), dtype=np.bool_) if mask is None else np.asarray(mask)
        # Other numbers might be ids or positions, and a wrong guess would go unnoticed.
        if marks.shape != (len(self),) or not (marks.dtype == np.bool_ or np.isin(marks, (0, 1)).all()):
            raise SimulationError(
                f"A mask needs true or false for each of the {len(self):,} households. For ids, write `ids=...`, and "
                "for positions, `ids=settlers.id[positions]`."
            )
        return marks.nonzero()[0]

    def select(self, households: Ints) -> None:
        """Keep the households at these positions. One that is named twice is copied, and the copy is its child."""
        kept = np.arange(len(self))[households]
        is_copy = np.ones(len(kept), dtype=np.bool_)
        is_copy[np.unique(kept, return_index=True)[1]] = False
        self._take(kept, is_copy.nonzero()[0])

    def keep(self, stays: NDArray[np.bool_]) -> None:
        """`select`, quickly, by a mask."""
        self._take(stays.nonzero()[0], None)

    def copy(self, parents: Ints) -> None:
        """`select`, quickly, of everyone and then a child for each of some parents."""
        kept = np.arange(len(self) + len(parents))
        children = kept[len(self) :].copy()
        kept[len(self) :] = parents
        self._take(kept, children)

    def _take(self, kept: Ints, children: Ints | None) -> None:
        self._ids = self._named().take(kept, axis=1)
        self.cell, self.tenure, self.debt = self.cell[kept], self.tenure[kept], self.debt[kept]
        self.shortfall, self.risk, self.stocks = self.shortfall[kept], self.risk[kept], self.stocks.take(kept, axis=1)
        for name, values in self.columns.items():
            self.columns[name] = values[kept]
            values.flags.writeable = False  # or whoever still holds it would write to nobody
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
        """Reset the columns that a household does not take with it."""
        for name, following in self._following.items():
            if following.on_move == "reset" and name in self.columns:
                self.column(name)[movers] = following.initial

    def _new_ids(self, count: int) -> Ints:
        self._last_id += count
        return np.arange(self._last_id - count + 1, self._last_id + 1)

    def _named(self) -> Ints:
        """Households that were put at the end of the arrays are newcomers. After a cut, nobody can say who is who."""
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
                    "with `actions.die`, and ask for the column again each year."
                )
        return self._ids


@attrs.define(eq=False)
class Flows:
    """What has happened this year: three counts of households, and then amounts of food."""

    migrations: int = 0
    births: int = 0
    deaths: int = 0
    harvested: float = 0.0
    eaten: float = 0.0
    spoiled: float = 0.0
    lost_in_exchange: float = 0.0
    abandoned: float = 0.0
    """By households that move or die."""
    exchanged: float = 0.0
    """The part of `eaten` that came by exchange."""
    given: float = 0.0
    """From outside, by a system of your own; and `taken` is what one has taken away."""
    taken: float = 0.0


@attrs.define(eq=False)
class Chronicle:
    """Records from which the results are made: this year's flows of food and households, and totals over the years.

    `year` is the step that `flows` are of.
    """

    flows: Flows = attrs.Factory(Flows)
    """This year's moves, births and deaths, and its food harvested, eaten, exchanged and lost."""
    sums: dict[str, float] = attrs.Factory(dict)
    """Of each yearly measure, over the finished years that the summary covers."""
    years: dict[str, int] = attrs.Factory(dict)
    """How many of those years had a value for it."""
    squares: float = 0.0
    """The sum of the squares of the number of households, over those years."""
    lowest: float | None = None
    """The fewest households in any of those years."""
    has_eaten: bool = False
    """Whether this year's meals have begun."""
    year: int = 0
    """The one that the flows belong to."""
