"""Drawing a synthetic household. The data on Chitwan's own people are not public, so all these rules are assumed."""

from functools import partial

from ecs_village import Simulation
from ecs_village.components import Background, SexKind
from ecs_village.systems.chans.chances import Bins, from_bins
from ecs_village.systems.chans.hosting import Key, create_person
from ecs_village.systems.chans.parameters import ChansParameters
from ecs_village.systems.people.families import join, make_child_of


class Family:
    """The builder of one synthetic household. Constructing a `Family` creates the household's members.

    The members are a couple, their unmarried children, and some married sons with those sons' wives and children.
    """

    def __init__(self, sim: Simulation[ChansParameters], household: int, ethnicity: str) -> None:
        self.sim = sim
        self.rules = sim.parameters.population
        self.rng = sim.rng("chans.family", household)
        self.create = partial(self._create, household, ethnicity)
        years = self._draw(self.rules.head_ages)
        if limits := sim.parameters.demography.marriage.husband_ages:
            years = max(years, limits[0])
        head = self.create(SexKind.MALE, years, (sim.key(household), "head"))
        self._marry(head, *self._draw_bride(years, must=True))

    def _draw_bride(self, his_years: float, *, must: bool = False) -> tuple[float, float]:
        """Draw a wife for a man aged `his_years`, and return her age and the years since their wedding.

        The years since the wedding are negative if the couple are not yet old enough to have married. If `must` is
        true, that cannot happen: the wife is made old enough, and the years are at least 0.
        """
        marriage = self.sim.parameters.demography.marriage
        years = his_years - self._draw(marriage.gaps)
        years = max(years, marriage.ages[0]) if must else years
        married = min(years - self._draw(self.rules.wedding_ages), his_years - marriage.ages_of(women=False)[0])
        return years, max(married, 0) if must else married

    def _marry(self, husband: int, her_years: float, married: float) -> None:
        """Create a wife aged `her_years` for `husband`, and the children born to the couple since their wedding.

        `married` is the number of years since the wedding.
        """
        sim, births = self.sim, self.sim.parameters.demography.births
        wife = self.create(SexKind.FEMALE, her_years, (sim.key(husband), "wife"))
        join(sim, husband, wife, -round(married * sim.clock.unit.per_year))
        years = married
        for order in range(1, int(self._draw(self.rules.past_children)) + 1):
            years -= self.rules.past_interval * self.rng.uniform(0.5, 1.5) / (2 if order == 1 else 1)
            if years < 0 or her_years - years >= births.ages[1]:
                return
            self._create_child(wife, years, order)

    def _create_child(self, mother: int, years: float, order: int) -> None:
        """Create a child of `mother`, aged `years`. `order` is 1 for her first child, 2 for her second, and so on.

        A child who is old enough to have married is usually not created, being taken to have left home. A married son
        stays with the chance `population.sons_stay`, and his wife and children are then created too.
        """
        is_girl = self.rng.random() < self.sim.parameters.demography.births.daughter_share
        her_years, married = (0, years - self._draw(self.rules.wedding_ages)) if is_girl else self._draw_bride(years)
        if married >= 0 and (is_girl or self.rng.random() >= self.rules.sons_stay):
            return
        child = self.create(
            SexKind.FEMALE if is_girl else SexKind.MALE, years, (self.sim.key(mother), "past child", order)
        )
        make_child_of(self.sim, child, mother)
        if married >= 0:
            self._marry(child, her_years, married)

    def _create(self, household: int, ethnicity: str, sex: SexKind, years: float, key: Key) -> int:
        born = -round(years * self.sim.clock.unit.per_year)
        return create_person(self.sim, household, sex, born, Background(ethnicity), key)

    def _draw(self, bins: Bins) -> float:
        return float(from_bins(bins, self.rng.random()))
