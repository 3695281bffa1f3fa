"""Guess couples and parents from ages alone, where a table gives no relations to the head.

This rule is from no paper. It takes the closest match first, whereas `relations.py` and `parentage.py` search for the
likeliest household. Their method would give different links, and so would change the results of releases 0.1 and 0.2.
This rule runs inside the simulation, because it uses birthdays that are drawn from the seed. By then the table's reader
has already married each child's two parents.
"""

from collections.abc import Callable, Collection

import attrs

from ecs_village import Simulation
from ecs_village.components import Kin, Sex
from ecs_village.systems.people.families import years_old
from ecs_village.systems.people.persons import are_close_by_links


@attrs.frozen
class Usual:
    """The typical ages and age gaps, in years, by which spouses and parents are guessed when only ages are known."""

    husband_older_by: float
    widest_gap: float
    youngest_husband: float
    most_have_married: Callable[[float], bool]
    """Returns whether most women have married by an age."""
    mother_older_by: float
    parent_ages: tuple[float, float]


@attrs.frozen
class Inference:
    """Guesses villagers' partners and parents from their ages, and stores them in their `Kin` components."""

    sim: Simulation
    usual: Usual

    def infer(self, members: list[int], unknown: Collection[str], absent: Collection[int] = ()) -> None:
        """Guess the partners and parents among the `members` of one household, who must be listed eldest first.

        `unknown` says which links to guess, from "partner", "mother" and "father". The members in `absent` are not
        candidates for a partner or a mother.
        """
        sim = self.sim
        women = [one for one in members if one not in absent and sim.get(one, Sex).female]
        if "partner" in unknown:
            men = [one for one in members if one not in absent and one not in women]
            self.pair_by_age([woman for woman in women if self.past_marrying_age(woman)], men)
            mothers = {
                self.likeliest_mother(one, women) if "mother" in unknown else sim.get(one, Kin).mother
                for one in members
            }
            self.pair_by_age([woman for woman in women if woman in mothers], men)
        for villager in members:
            kin = sim.get(villager, Kin)
            # A wife has come from another household.
            if "mother" in unknown and (kin.father or not (kin.partner and villager in women)):
                kin.mother = self.likeliest_mother(villager, women)
            if "father" in unknown and kin.mother and (husband := sim.get(kin.mother, Kin).partner):
                kin.father = husband if self.gap(husband, villager) >= self.usual.parent_ages[0] else None

    def pair_by_age(self, women: list[int], men: list[int]) -> None:
        """Marry women to men, beginning with the pair whose gap in age is nearest to the usual one.

        A pair is skipped if the man is too young, the gap is too wide, either already has a partner, or they are close
        kin.
        """
        grooms = [man for man in men if years_old(self.sim, man) >= self.usual.youngest_husband]
        gaps = {(woman, man): self.gap(man, woman) for woman in women for man in grooms}
        for woman, man in sorted(gaps, key=lambda pair: abs(gaps[pair] - self.usual.husband_older_by)):
            if abs(gaps[woman, man]) <= self.usual.widest_gap:
                self.marry_if_free(woman, man)

    def likeliest_mother(self, child: int, women: list[int]) -> int | None:
        """Return the woman whose age best suits her to be a child's mother, or None if none of the `women` could be.

        A woman who has a partner, or is of an age by which most have married, is preferred. If the child's father is
        known, his wife is the only candidate.
        """
        sim, kin, (least, most) = self.sim, self.sim.get(child, Kin), self.usual.parent_ages
        if kin.father is not None:
            women = [wife] if (wife := sim.get(kin.father, Kin).partner) else []
        ruled_out = child, kin.partner, kin.partner and sim.get(kin.partner, Kin).mother
        possible = [woman for woman in women if woman not in ruled_out and least <= self.gap(woman, child) <= most]
        # A girl who is too young to be taken for a wife is likelier to be the child's sister.
        wives = [woman for woman in possible if sim.get(woman, Kin).partner or self.past_marrying_age(woman)]
        usual = self.usual.mother_older_by
        return min(wives or possible, key=lambda woman: abs(self.gap(woman, child) - usual), default=None)

    def marry_if_free(self, woman: int, man: int) -> None:
        """Make two people partners, unless either already has a partner or they are close kin."""
        hers, his = self.sim.get(woman, Kin), self.sim.get(man, Kin)
        related = are_close_by_links((woman, hers.mother, hers.father), (man, his.mother, his.father))
        if not related and hers.partner is None and his.partner is None:
            hers.partner, his.partner = man, woman

    def past_marrying_age(self, woman: int) -> bool:
        return self.usual.most_have_married(years_old(self.sim, woman))

    def gap(self, elder: int, younger: int) -> float:
        """Return by how many years `elder` is older than `younger`."""
        return years_old(self.sim, elder) - years_old(self.sim, younger)
