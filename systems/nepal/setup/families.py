"""Population synthesis, with past marriages and plans for children (sections I1, I4 and I5 of the paper)."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from ecs_village.components import Age, Kin, MaritalStatus, Marriage, Sex, SexKind
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.destinies import create_villager, create_wife, plan_family
from ecs_village.systems.nepal.draws import pick, pick_weighted, to_days
from ecs_village.systems.nepal.parameters.customs import Residence, customs_of
from ecs_village.systems.nepal.parameters.population import Families, HouseholdType
from ecs_village.systems.people.families import join, make_child_of, years_old

T = TypeVar("T")

_ONE_GENERATION_MARRIED = HouseholdType.LONE, HouseholdType.COUPLE, HouseholdType.NUCLEAR


def household_types(families: Families, number: int, luck: float) -> list[HouseholdType]:
    """Return a household type for each of `number` households, in close proportion to the types' weights.

    The method is stochastic universal sampling: evenly spaced pointers are laid over the weights, starting from the
    uniform draw `luck`. It is step 2 in section I1 of the paper.
    """
    kinds, weights = list(families.types), [draws.weight for draws in families.types.values()]
    return [kinds[pick_weighted(weights, (luck + pointer) / number)] for pointer in range(number)]


def past_wedding(sim: NepalSimulation, spouse: int, children: list[int]) -> int:
    """Draw the time step of a villager's past wedding, which comes before the birth of their eldest child.

    See section I4 of the paper.
    """
    latest = years_old(sim, spouse) - max((years_old(sim, child) for child in children), default=0)
    curve = getattr(sim.parameters.marriage, sim.get(spouse, Sex).kind)
    years = curve.draw(sim.luck("nepal.past_marriage", spouse), before=latest)
    return sim.get(spouse, Age).born + to_days(latest if years is None else years)


class Family:
    """Generates the members of one household at the start of a run.

    It creates one person first, whom section I1 of the paper calls the referent, and then adds that person's relatives.
    The household's head is chosen later, and may be someone else (section E1.2).
    """

    def __init__(self, sim: NepalSimulation, household: int) -> None:
        self.sim = sim
        self.household = household
        self.rules = sim.parameters.population.families
        self.residence = customs_of(sim.parameters).residence
        self.rng = sim.rng("nepal.family", household)

    def populate(self, kind: HouseholdType) -> None:
        """Create all the members of a household of this type."""
        noise = self.rng.uniform(-self.rules.age_noise, self.rules.age_noise)
        years = self.one_of(self.rules.types[kind].ages) * (1 + noise)
        if self.residence is Residence.NEOLOCAL and kind not in _ONE_GENERATION_MARRIED:
            kind, years = self._one_generation(kind, years)
        if kind is HouseholdType.LONE:
            self.person("referent", self.one_of(tuple(SexKind)), years)
            return
        if kind is HouseholdType.NUCLEAR and self.sim.luck("nepal.widowed", self.household) < self.rules.widowed_share:
            widow = self.person("referent", SexKind.FEMALE, years)
            self._widow(widow, self._children(widow))
            return
        referent = self.person("referent", SexKind.MALE, years)
        sons = [referent]
        if kind is HouseholdType.COMPLEX:
            gap = self.one_of([gap for gap in self.rules.birth_intervals if gap < self.rules.brothers_within])
            sons.append(self.person("brother", SexKind.MALE, years + gap))
        wives = self.wives_and_parents(kind, sons)
        wife = next(wives)
        childless = kind in (HouseholdType.COUPLE, HouseholdType.WITH_DAUGHTER_IN_LAW)
        self.marry(referent, wife, [] if childless else self._children(wife))
        for brother in sons[1:]:
            self.marry(brother, next(wives), [])

    def _one_generation(self, kind: HouseholdType, years: float) -> tuple[HouseholdType, float]:
        """Replace a household of a couple and their parents with a household of just one of those generations.

        This is for a village where couples live apart from their parents. Either the younger couple or the parents are
        kept, with equal chances. `kind` is the original household type, and `years` is the age of its first member, who
        is one of the younger couple. Return the new type, and the age in years of its first member.
        """
        if self.rng.random() < 1 / 2:
            return HouseholdType.COUPLE if kind is HouseholdType.WITH_DAUGHTER_IN_LAW else HouseholdType.NUCLEAR, years
        years += self.one_of(self.rules.mother_older_by)
        return HouseholdType.LONE if kind is HouseholdType.WITH_GRANDMOTHER else HouseholdType.COUPLE, years

    def wives_and_parents(self, kind: HouseholdType, men: list[int], *, eldest_last: bool = False) -> Iterator[int]:
        """Create a wife for each of `men`, and return the wives.

        If the household type `kind` includes a couple's parents, those are created too. They are normally the men's
        parents, but are the wives' parents where couples live with the wife's family.
        """
        wives: Iterator[int] = (create_wife(self.sim, man) for man in men)
        children = men[::-1] if eldest_last else men
        if self.residence is Residence.MATRILOCAL:
            wives = iter(daughters := list(wives))
            children = sorted(daughters, key=lambda daughter: self.sim.get(daughter, Age).born)
        if kind not in _ONE_GENERATION_MARRIED:
            self.parents(kind, children)
        return wives

    def _children(self, mother: int) -> list[int]:
        """Create and return a mother's eldest child and the younger ones who are already born.

        See step 5 in section I1 of the paper.
        """
        years = years_old(self.sim, mother)
        viable = [age for age in self.rules.first_birth_ages if age < years]
        eldest_years = years - self.one_of(viable) if viable else 0
        eldest = self.child(mother, 1, max(eldest_years + self._noise(), 0))
        return [eldest, *self._younger_siblings(mother, eldest)]

    def parents(self, kind: HouseholdType, sons: list[int]) -> None:
        """Create the parents of the villagers in `sons`, and any younger siblings that the household type `kind` has.

        The type `WITH_GRANDMOTHER` gets only a widowed mother. `sons` holds daughters where couples live with the
        wife's parents. This is steps 6 to 8 in section I1 of the paper.
        """
        years = years_old(self.sim, sons[0]) + self.one_of(self.rules.mother_older_by) + self._noise()
        mother = self.person("mother", SexKind.FEMALE, years)
        if kind is HouseholdType.WITH_GRANDMOTHER:
            self._widow(mother, sons)
            return
        gap = self.one_of(self.sim.parameters.marriage.wife_younger_by)
        father = self.person("father", SexKind.MALE, years + gap + self._noise())
        siblings = self._younger_siblings(mother, sons[0]) if kind is HouseholdType.WITH_DAUGHTER_IN_LAW else []
        self.marry(father, mother, [*sons, *siblings])

    def _widow(self, mother: int, children: list[int]) -> None:
        """Record a widow's past wedding and her children."""
        self.sim.get(mother, Kin).founded = (self.sim.key(mother),)
        married_at = past_wedding(self.sim, mother, children) - self.sim.get(mother, Age).born
        self.sim.add(mother, Marriage(married_at, MaritalStatus.WIDOWED))
        for child in children:
            make_child_of(self.sim, child, mother)

    def _younger_siblings(self, mother: int, eldest: int) -> list[int]:
        """Create and return those of a mother's later children who have been born by the start of the run."""
        bands = [size for size in self.rules.sizes.values() if size.from_age <= years_old(self.sim, mother)]
        lifetime = 1 + pick_weighted(max(bands, key=lambda size: size.from_age).shares, self.rng.random())
        siblings, years = [], years_old(self.sim, eldest)
        for order in range(2, lifetime + 1):
            years -= self.one_of(self.rules.birth_intervals)
            if years >= 0:
                siblings.append(self.child(mother, order, years))
        return siblings

    def marry(self, husband: int, wife: int, children: list[int]) -> None:
        """Record a couple's past wedding and their children, and plan the wife's future births."""
        wedding = past_wedding(self.sim, wife, children)
        join(self.sim, husband, wife, wedding, through_wife=self.residence is Residence.MATRILOCAL)
        for child in children:
            make_child_of(self.sim, child, wife)
        last_birth = max((self.sim.get(child, Age).born for child in children), default=wedding)
        plan_family(self.sim, wife, len(children), since=last_birth)

    def child(self, mother: int, order: int, years: float) -> int:
        """Create a child of random sex who is `years` old. `order` is the child's place among the mother's births."""
        sex = SexKind.FEMALE if self.rng.random() < self.sim.parameters.fertility.daughter_share else SexKind.MALE
        return create_villager(self.sim, self.household, sex, to_days(years), (self.sim.key(mother), "child", order))

    def person(self, role: str, sex: SexKind, years: float) -> int:
        """Create a member of the household who is `years` old, and return their entity id.

        `role`, such as "mother", is part of the stable identifier on which their random draws are based.
        """
        return create_villager(self.sim, self.household, sex, to_days(years), (self.sim.key(self.household), role))

    def _noise(self) -> float:
        """Draw a small random amount, in years, to add to an age."""
        most: float = self.sim.parameters.marriage.age_noise
        return self.rng.uniform(-most, most)

    def one_of(self, options: Sequence[T]) -> T:
        """Return one of the options at random, with equal chances."""
        return pick(options, self.rng.random())
