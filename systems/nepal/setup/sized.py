"""Families for a survey that gives each household's size but does not list its people. The paper has no such rule."""

from itertools import accumulate

from ecs_village.components import SexKind
from ecs_village.systems.nepal.destinies import create_wife
from ecs_village.systems.nepal.draws import pick_weighted
from ecs_village.systems.nepal.parameters.customs import Residence
from ecs_village.systems.nepal.parameters.population import HouseholdType
from ecs_village.systems.nepal.setup.families import Family

_PARENTS = {
    HouseholdType.NUCLEAR: 0,
    HouseholdType.WITH_GRANDMOTHER: 1,
    HouseholdType.WITH_GRANDPARENTS: 2,
    HouseholdType.COMPLEX: 2,
}


class SizedFamily(Family):
    """Generates the members of a household whose size is known, as from a survey.

    It picks a household type that can have that size (section I1 of the paper), and adds children until the size is
    reached. If one couple would have too many children, married brothers are added to share them.
    """

    def populate_with(self, size: int) -> None:
        """Create exactly `size` members for the household."""
        if size <= 2:
            self._populate_small(size)
            return
        if self.residence is Residence.NEOLOCAL:
            self._populate_nuclear(size - 2)
            return
        most = max(len(band.shares) for band in self.rules.sizes.values())
        kinds = [kind for kind in _PARENTS if kind in self.rules.types and 0 < size - _grown_ups(kind) <= most]
        weights = [self.rules.types[kind].weight for kind in kinds]
        kind = kinds[pick_weighted(weights, self.rng.random())] if sum(weights) else HouseholdType.COMPLEX
        kind = kind if size > _grown_ups(kind) else HouseholdType.NUCLEAR
        couples = max((_grown_ups(kind) - _PARENTS[kind]) // 2, -((_PARENTS[kind] - size) // (2 + most)))
        children = size - _PARENTS[kind] - 2 * couples
        broods = [self._ages_of_children(len(range(son, children, couples))) for son in range(couples)]
        self._populate_couples(kind, broods)

    def _populate_nuclear(self, children: int) -> None:
        """Create one couple with `children` children.

        If the eldest child would be too old, all the children's ages are scaled down.
        """
        ages, oldest = self._ages_of_children(children), max(self.rules.first_birth_ages)
        self._populate_couples(HouseholdType.NUCLEAR, [[age * oldest / max(ages[0], oldest) for age in ages]])

    def _populate_couples(self, kind: HouseholdType, broods: list[list[float]]) -> None:
        """Create one or more couples, each with its children.

        `broods` has a list of children's ages for each couple. For example, `[[7, 4], [2]]` gives two couples, with two
        children and one child. The older generation is created too, if the household type `kind` has one.
        """
        marriage = self.sim.parameters.marriage
        widest = max(marriage.wife_younger_by) + marriage.age_noise
        years, sons = self._draw_referent_age(kind), []
        for number, brood in enumerate(broods):
            years = max(years, min(self.rules.first_birth_ages) + max(brood, default=0) + widest)
            sons.append(self.person(f"son {number}", SexKind.MALE, years))
            years += min(self.rules.birth_intervals)
        for son, brood, wife in zip(sons, broods, self.wives_and_parents(kind, sons, eldest_last=True), strict=True):
            self.marry(son, wife, [self.child(wife, order, age) for order, age in enumerate(brood, 1)])

    def _populate_small(self, size: int) -> None:
        """Create a person who lives alone if `size` is 1, or a couple if it is 2."""
        kind = HouseholdType.LONE if size == 1 else HouseholdType.COUPLE
        sex = self.one_of(tuple(SexKind)) if size == 1 else SexKind.MALE
        referent = self.person("referent", sex, self._draw_referent_age(kind))
        if size == 2:
            self.marry(referent, create_wife(self.sim, referent), [])

    def _draw_referent_age(self, kind: HouseholdType) -> float:
        """Draw the age in years of a household's first member, from whose age the other members' ages follow."""
        draws = self.rules.types.get(kind) or next(iter(self.rules.types.values()))
        return self.one_of(draws.ages) * (1 + self.rng.uniform(-self.rules.age_noise, self.rules.age_noise))

    def _ages_of_children(self, number: int) -> list[float]:
        """Draw the ages in years of `number` siblings, eldest first.

        The gaps between them are drawn from `birth_intervals`. The youngest child's age is a random part of one such
        gap.
        """
        gaps = [self.one_of(self.rules.birth_intervals) for _ in range(number)]
        return list(accumulate([gap * self.rng.random() for gap in gaps[:1]] + gaps[1:]))[::-1]


def _grown_ups(kind: HouseholdType) -> int:
    """Return the number of adults that a household of this type is built with: its couples and their parents."""
    return _PARENTS[kind] + (4 if kind is HouseholdType.COMPLEX else 2)
