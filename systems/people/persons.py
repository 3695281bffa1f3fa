"""A person in a user's table: `Person` while the table is being read, and `Ties` afterwards."""

from collections.abc import Iterable, Mapping

import attrs

from ecs_village import component
from ecs_village.components import MaritalStatus, SexKind
from ecs_village.files import Row
from ecs_village.systems.people.columns import RELATIVES, Relation

# These only tell a slip of the pen from an unusual life.
YOUNGEST_PARENT = YOUNGEST_SPOUSE = 10


def are_close_by_links(one: Iterable[object], other: Iterable[object]) -> bool:
    """Return whether two people are siblings, or parent and child. Give each as themself, mother and father."""
    return bool(set(one) & set(other) - {None})


@attrs.frozen
class Ties:
    """What a table says, or implies, about one person's kin."""

    relatives: Mapping[str, str] = attrs.Factory(dict)
    """The keys of their partner, mother and father."""
    inferred: frozenset[str] = frozenset()
    """The names of the relatives that were inferred, and not given by the table."""
    relation: Relation | None = None
    status: MaritalStatus | None = None
    is_telling: bool = False
    """True if the table gives a relation or a marital status."""
    answered: frozenset[str] = frozenset()
    """The relatives of whom the table says something, if only that there is none."""


@component
class Listed:
    """What a table says of someone's kin, kept by a model that has none for a demography that may be added to it."""

    key: str
    ties: Ties


@attrs.define(eq=False)
class Person:
    row: Row
    age: float = attrs.field(default=float("nan"))
    """The age in years at the start. While it is unknown it is NaN, so every comparison with it is false."""
    age_is_guessed: bool = False
    is_gone: bool = False
    """True for someone who has left for good, and so is nobody's partner or parent."""
    relation: Relation | None = None
    status: MaritalStatus | None = None
    partner: "Person | None" = attrs.field(default=None, repr=False)
    mother: "Person | None" = attrs.field(default=None, repr=False)
    father: "Person | None" = attrs.field(default=None, repr=False)
    answered: set[str] = attrs.Factory(set)
    """The relatives of whom the table says something, if only that there is none."""

    @property
    def female(self) -> bool:
        return self.row["sex"] is SexKind.FEMALE

    @property
    def home(self) -> str | None:
        return self.row["household"] and self.row["household"].key  # type: ignore[no-any-return]

    @property
    def is_telling(self) -> bool:
        return bool(self.row["relation"] or self.row["marital_status"])

    def is_close_kin(self, other: "Person") -> bool:
        """Return whether two people are siblings, or parent and child, by their links or relations to the head."""
        shared = are_close_by_links((self, self.mother, self.father), (other, other.mother, other.father))
        return shared or (self.home == other.home and {self.relation, other.relation} in _CLOSE)

    def ties(self) -> Ties:
        known = {name: one.row["villager"].key for name in RELATIVES if (one := getattr(self, name)) is not None}
        status = MaritalStatus.MARRIED if self.partner else self.status
        answered = frozenset(self.answered)
        return Ties(known, frozenset(known) - answered, self.relation, status, self.is_telling, answered)

    def __str__(self) -> str:
        name, number = self.row["villager"], self.row.number
        return f'"{name.text}" (row {number})' if name else f"the villager on row {number}"


_CLOSE = (
    {Relation.CHILD},
    {Relation.SIBLING},
    {Relation.HEAD, Relation.CHILD},
    {Relation.HEAD, Relation.SIBLING},
    {Relation.HEAD, Relation.PARENT},
    {Relation.PARENT, Relation.SIBLING},
    {Relation.SPOUSE, Relation.PARENT_IN_LAW},
)
