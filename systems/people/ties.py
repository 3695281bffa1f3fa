"""Give the villagers in a run the partners, parents and lines of descent that their survey shows."""

from collections import defaultdict
from collections.abc import Mapping

from ecs_village import Simulation
from ecs_village.components import Age, Kin, MaritalStatus, Member
from ecs_village.randomness import derive
from ecs_village.systems.people.columns import Relation
from ecs_village.systems.people.families import family_of, record_wedding, trace_descent
from ecs_village.systems.people.persons import Ties

Lines = dict[Relation | None, tuple[int, ...]]


def link(sim: Simulation, ties: Mapping[int, Ties], by_key: Mapping[str, int]) -> None:
    """Set each villager's partner and parents in the simulation, from what the survey says of them (`ties`).

    `by_key` maps the survey's ids to villagers. A relative who is not in the simulation is skipped. If a man's first
    wife is skipped, his next wife becomes his partner.
    """
    for villager, own in ties.items():
        for relative, key in own.relatives.items():
            setattr(sim.get(villager, Kin), relative, by_key.get(key))
    for villager in ties:
        if (partner := sim.get(villager, Kin).partner) is not None and sim.get(partner, Kin).partner is None:
            sim.get(partner, Kin).partner = villager


def settle_unpartnered(sim: Simulation, villager: int, status: MaritalStatus, wedding: int) -> None:
    """Set up the family of a villager who has no partner in the simulation, such as a widow or a lone parent.

    So that the villager's children can be recognised as kin, the ancestry that they inherit is stored in `Kin.founded`.
    If `status` is anything but single, it becomes the villager's marital status, and a wedding is recorded at the time
    step `wedding`.
    """
    sim.get(villager, Kin).founded = family_of(sim, villager)
    if status is not MaritalStatus.SINGLE:
        record_wedding(sim, villager, wedding, status)


def trace_lines(sim: Simulation, ties: Mapping[int, Ties]) -> None:
    """Set each villager's line of descent, which is the chain of ancestral families by which kin are recognised.

    The line comes from the villager's parents, or else from their relation to the household's head. Siblings are
    therefore recognised as kin even if their parents are not in the survey.
    """
    eldest_first = sorted(ties, key=lambda villager: (sim.get(villager, Age).born, villager))
    homes: defaultdict[int, list[int]] = defaultdict(list)
    for villager in (villager for villager in eldest_first if ties[villager].relation):
        homes[sim.get(villager, Member).household].append(villager)
    for lines in (_heads_line, _lines_below_the_head):
        trace_descent(sim, eldest_first)
        for household, members in homes.items():
            by_relation = {ties[member].relation: member for member in reversed(members)}
            found = lines(sim, household, by_relation)
            for member in members:
                kin = sim.get(member, Kin)
                if kin.mother is None and kin.father is None:
                    kin.born_into = found.get(ties[member].relation, kin.born_into)
    trace_descent(sim, eldest_first)


def _heads_line(sim: Simulation, household: int, eldest: Mapping[Relation | None, int]) -> Lines:
    """Give a household's head and the head's siblings a shared ancestry, so that the model recognises them as kin.

    Returns a dict from relation (head, sibling, and nephew or niece) to a line of descent, which is a chain of
    ancestral families. If no ancestors are known, a family is made up for the head's parents. The dict is empty if the
    household has no sibling, nephew or niece. `eldest` gives the eldest member with each relation.
    """
    siblings = [eldest[relation] for relation in (Relation.HEAD, Relation.SIBLING) if relation in eldest]
    known = [line for sibling in siblings if (line := sim.get(sibling, Kin).born_into)]
    if not eldest.keys() & {Relation.SIBLING, Relation.NEPHEW_OR_NIECE}:
        return {}
    line = known[0] if known else (derive(sim.key(household), "parents"),)
    return {Relation.HEAD: line, Relation.SIBLING: line, Relation.NEPHEW_OR_NIECE: (*line, derive(*line, "sibling"))}


def _lines_below_the_head(sim: Simulation, household: int, eldest: Mapping[Relation | None, int]) -> Lines:
    """Return the ancestry of a household head's children and grandchildren, for those whose parents are not known.

    The result maps each of those two relations to a line of descent, which is the chain of ancestral families by which
    the model recognises kin. `eldest` gives the eldest member with each relation to the head.
    """
    head = eldest.get(Relation.HEAD, eldest.get(Relation.SPOUSE))
    line = (derive(sim.key(household), "head"),) if head is None else family_of(sim, head)
    return {Relation.CHILD: line, Relation.GRANDCHILD: (*line, derive(*line, "child"))}
