"""The care of orphans (section S3 of the paper), and of the children of a household that has no adult left."""

from ecs_village import rule
from ecs_village.components import Household, Kin, Land, MaritalStatus, Marriage, Member
from ecs_village.components.households import FosterChild
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.departures import dissolve_if_empty, emigrate
from ecs_village.systems.nepal.interfaces import DEMOGRAPHY, step_of
from ecs_village.systems.nepal.kinship import is_adult, is_ancestor, staying
from ecs_village.systems.nepal.parameters.customs import Orphans, customs_of


def is_orphan(sim: NepalSimulation, villager: int) -> bool:
    """Return whether a villager is an unmarried child with neither parent in the village."""
    kin = sim.get(villager, Kin)
    is_married = kin.partner is not None or sim.get(villager, Marriage).spouse_absent
    return kin.mother is None and kin.father is None and not is_married and not is_adult(sim, villager)


def adopt(sim: NepalSimulation, orphan: int) -> None:
    """Find a home for an orphan (section S3 of the paper).

    By default the orphan goes to grandparents in the village, or leaves the village if there are none. If
    `customs.orphans` is `fostered`, the orphan stays at home as long as an adult lives there. If no adult does, all the
    household's children move to one foster home.
    """
    member = sim.get(orphan, Member)
    if customs_of(sim.parameters).orphans is Orphans.FOSTERED:
        if sim.value(children_alone, member.household):
            foster(sim, member.household)
        return
    parents_family = sim.get(orphan, Kin).born_into[:-1]
    homes = [
        home.household for _, (kin, home) in sim.query(Kin, Member) if kin.founded and kin.founded == parents_family
    ]
    if not homes:
        emigrate(sim, [orphan], "orphaned")
    elif member.household not in homes:
        member.controller, member.household = None, homes[0]
        sim.log("adoption", orphan)


@rule(Household)
def children_alone(view: NepalView, household: int, _: Household) -> list[int] | None:
    """Return a household's members if all of them are children, and otherwise None.

    A married child counts as an adult. Members who have migrated for good are ignored.
    """
    members = staying(view, household)
    if any(is_adult(view, one) or view.get(one, Marriage).status is MaritalStatus.MARRIED for one in members):
        return None
    return members or None


def foster(sim: NepalSimulation, household: int) -> None:
    """Move all of a household's children to one foster home. If the whole village has no adult, they emigrate."""
    children = staying(sim, household)
    if not any(is_adult(sim, one) for home, _ in sim.query(Household) for one in staying(sim, home)):
        emigrate(sim, children, "orphaned")
        return
    home = step_of(sim.provider(DEMOGRAPHY), choose_foster_home)(sim, household)
    for child in children:
        member = sim.get(child, Member)
        member.controller, member.household = None, int(home)
        sim.add(child, FosterChild(household))
        sim.log("adoption", child)


def choose_foster_home(sim: NepalSimulation, household: int) -> int:
    """Return the household that will foster the children of `household`.

    It is the household of their closest adult relative. If several are equally close, or there is no relative, the one
    with the most land per member is chosen.
    """
    children = [sim.get(child, Kin) for child in staying(sim, household)]
    ranks = {}
    for home, (land,) in sim.query(Land):
        members = staying(sim, home)
        if home != household and (grown := [one for one in members if is_adult(sim, one)]):
            nearest = max((closeness(child, one, sim.get(one, Kin)) for child in children for one in grown), default=0)
            ranks[home] = nearest, len(land.plots) / len(members)
    return max(ranks, key=ranks.__getitem__)


def closeness(child: Kin, adult: int, theirs: Kin) -> float:
    """Return a score for how closely an adult is related to a child, in which higher is closer.

    Parents score highest, followed by siblings, grandparents, and then uncles and aunts.

    `child` is the child's `Kin` component, and `theirs` is the adult's.
    """
    line = child.born_into
    if adult in (child.mother, child.father):
        return len(line) + 1
    if is_ancestor(theirs, line):
        return len(theirs.founded) + 1 / 2
    # Two lines of descent begin alike for as many generations as they share.
    return max(shared for shared in range(len(line) + 1) if theirs.born_into[:shared] == line[:shared])


def foster_children_alone(sim: NepalSimulation) -> None:
    """Find homes for children whose last adult has married out or migrated, and end their household."""
    for household, children in sorted(sim.current(children_alone).items()):
        departed = [sim.get(child, Kin) for child in children]
        for child in children:
            if sim.exists(child) and sim.get(child, Member).household == household:
                step_of(sim.provider(DEMOGRAPHY), adopt)(sim, child)
        dissolve_if_empty(sim, household, departed)
