"""A person in a user's table: `Person` while the table is being read, and `Ties` afterwards."""

from collections.abc import Iterable, Mapping

import attrs

from ecs_village import component
from ecs_village.components import MaritalStatus, SexKind
from ecs_village.files import Row
from ecs_village.systems.people.columns import RELATIVES, Relation

# These ages are low on purpose, so that they catch errors in data entry and not unusual lives.
YOUNGEST_PARENT = YOUNGEST_SPOUSE = 10


def are_close_by_links(one: Iterable[object], other: Iterable[object]) -> bool:
    """Return whether two people are siblings, or parent and child. Each argument is (person, mother, father)."""
    return bool(set(one) & set(other) - {None})


@attrs.frozen
class Ties:
    """What a table says, or implies, about one person's kin."""

    relatives: Mapping[str, str] = attrs.Factory(dict)
    """The key of the person's partner, mother and father, under those names, for each that is known."""
    inferred: frozenset[str] = frozenset()
    """The names of the relatives that were inferred, and not given by the table."""
    relation: Relation | None = None
    status: MaritalStatus | None = None
    is_telling: bool = False
    """True if the table gives a relation or a marital status."""
    answered: frozenset[str] = frozenset()
    """The relatives (partner, mother, father) for which the table has an answer, even if it is "none"."""


@component
class Listed:
    """A component that holds a person's id and relatives, as they were read from the user's table of people.

    It is for a model that does not simulate kinship itself, so that systems for births and marriages can be added to
    that model later and still find the relatives.
    """

    key: str
    ties: Ties


@attrs.define(eq=False)
class Person:
    """One row of a table of people while it is being checked, with links to the person's partner and parents."""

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
    """The relatives (partner, mother, father) for which the table has an answer, even if it is "none"."""

    @property
    def female(self) -> bool:
        return self.row["sex"] is SexKind.FEMALE

    @property
    def home(self) -> str | None:
        """The normalised id of the person's household, or None if the row has no valid one."""
        return self.row["household"] and self.row["household"].key  # type: ignore[no-any-return]

    @property
    def is_telling(self) -> bool:
        """True if the person's row gives their relation to the household's head, or their marital status."""
        return bool(self.row["relation"] or self.row["marital_status"])

    def is_close_kin(self, other: "Person") -> bool:
        """Return whether this person and `other` are siblings, or parent and child.

        That is judged from their known parents, or from their relations to the household's head.
        """
        shared = are_close_by_links((self, self.mother, self.father), (other, other.mother, other.father))
        return shared or (self.home == other.home and {self.relation, other.relation} in _CLOSE)

    def ties(self) -> Ties:
        """Return the person's relatives and marital status as an immutable `Ties`, which refers to relatives by id."""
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
"""The sets of relations to the head that make two members of a household siblings, or parent and child."""
