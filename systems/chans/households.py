"""The founding of new households and the removal of empty ones.

These are the pseudo-code's procedures Will-establish-household, Establish-household and Check-household-sizes.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System, View, rule
from ecs_village.components import Household, Kin, Member
from ecs_village.model import Interface
from ecs_village.systems.chans.census import Floats, People
from ecs_village.systems.chans.demography import HasDemography
from ecs_village.systems.chans.hosting import establish_household, remove_household, unmarried_children
from ecs_village.systems.chans.loop import Process
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.people.families import spouses

EMPTY_HOUSEHOLDS = Interface("EmptyHouseholdSystem", implied_by_name=True)


class NewHouseholdSystem(Process):
    """A couple who live with a parent, in a large enough household, set up a household of their own.

    A couple qualify if a parent of either spouse lives with them, and the household has more than
    `demography.new_households.minimum_size` members. They then leave with the chance
    `demography.new_households.chance`, and take their unmarried children. If that chance depends on age or other
    traits, the husband's are used.

    This is the procedure Establish-household in the pseudo-code of An et al. (2014). The rules for who qualifies and
    who goes are our own interpretation of what it calls a potential household.
    """

    turn, purpose = 3, "chans.new_household"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        """Return the husband of each couple who live with a parent in a large enough household."""
        everyone = People(sim)
        men = everyone.where((everyone["partner"] > 0) & (everyone["female"] == 0))
        wives = everyone.where(everyone.crowd.rows_of(men["partner"].astype(int)))
        parents = (side.of(parent, "household") for side in (men, wives) for parent in ("mother", "father"))
        men = men.where(np.logical_or.reduce([homes == men["household"] for homes in parents]))
        return men.where(men["household_size"] > sim.parameters.demography.new_households.minimum_size)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        return sim.parameters.demography.new_households.chance.per_step(people)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        wife, members = sim.get(villager, Kin).partner, sim.get(sim.get(villager, Member).household, Household).members
        if wife is not None and len(members) > sim.parameters.demography.new_households.minimum_size:
            married = dict.fromkeys([villager, *spouses(sim, villager), *spouses(sim, wife)])
            movers = [*married, *unmarried_children(sim, *married)]
            if len(movers) < len(members):
                establish_household(sim, movers, "fission")


class EmptyHouseholdSystem(System):
    """Removes each household that has nobody left.

    A household can be emptied by deaths, by departures, or by a bride's move to her husband's household.

    This is the procedure Check-household-sizes in the pseudo-code of An et al. (2014). We remove the household in the
    same step, whereas the pseudo-code waits for the start of the next step.
    """

    provides = (EMPTY_HOUSEHOLDS,)
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {Household: ()}

    @reactive_until_edited
    def process(self, sim: Simulation[HasDemography]) -> None:
        for household, _ in sim.revised(is_empty):
            remove_household(sim, household, "nobody left")


@rule(Household)
def is_empty(view: View[HasDemography], household: int, home: Household) -> bool | None:
    """Return True if a household has no members, and otherwise None.

    `EmptyHouseholdSystem` finds the empty households with `sim.revised`, which skips those whose result is None.
    """
    return not home.members or None
