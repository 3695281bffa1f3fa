"""Summarise a village's people in a few lines, for the command `ecs-village check`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from ecs_village import Simulation
from ecs_village.components import Age, Household, Kin, MaritalStatus, Marriage, Member, Sex, SexKind
from ecs_village.files import counted
from ecs_village.systems.people.columns import RELATIVES
from ecs_village.systems.people.families import years_old
from ecs_village.systems.people.persons import Ties

_BANDS = 0, 5, 15, 30, 45, 60


def line(title: str, *parts: str) -> str:
    """Format one line of the summary that `ecs-village check` prints, such as "Animals     3 goats, 2 cattle".

    Empty `parts` are skipped. If all are empty, the title is followed by "none".
    """
    return f"{title:<12}{', '.join(filter(None, parts)) or 'none'}"


def people_lines(sim: Simulation) -> Iterator[str]:
    """Yield the lines that `ecs-village check` prints on the number of people, their ages by sex, and marriages."""
    people, sizes = sim.query(Member, Age, Sex), [len(home.members) for _, (home,) in sim.query(Household)]
    each = f"{min(sizes)} to {max(sizes)} in each" if sizes else ""
    yield line("People", f"{len(people):,} in {counted(len(sizes), 'household')}", each)
    bands = [*(f"{low}-{high - 1}" for low, high in pairwise(_BANDS)), f"{_BANDS[-1]}+"]
    yield line("  aged", "".join(f"{band:>8}" for band in (*bands, "all")))
    for kind in SexKind:
        ages = [years_old(sim, one) for one, (_, _, sex) in people if sex.kind is kind]
        counts = Counter(sum(age >= low for low in _BANDS) for age in ages)
        numbers = *(counts[band] for band in range(1, len(_BANDS) + 1)), len(ages)
        yield line(f"  {kind}", "".join(f"{number:>8,}" for number in numbers))
    if married := sim.query(Kin, Marriage):
        first = sum(bool(kin.partner and sim.get(kin.partner, Kin).partner == one) for one, (kin, _) in married)
        further = sum(kin.partner is not None for _, (kin, _) in married) - first
        statuses = Counter(marriage.status for _, (_, marriage) in married)
        yield line(
            "Marriages",
            counted(first // 2, "couple"),
            counted(further, "further spouse"),
            f"{sum(marriage.spouse_absent for _, (_, marriage) in married):,} whose spouse is not listed",
            *(f"{statuses[status]:,} {status}" for status in (MaritalStatus.WIDOWED, MaritalStatus.DIVORCED)),
        )


def link_counts(sim: Simulation, ties: Iterable[Ties]) -> tuple[list[str], list[str]]:
    """Count the links to partners, mothers and fathers, as phrases such as "12 mothers".

    Returns two lists: one for the links that the table gave, and one for those that were inferred.
    """
    given = Counter(name for own in ties for name in own.relatives if name not in own.inferred)
    linked = Counter(name for _, (kin,) in sim.query(Kin) for name in RELATIVES if getattr(kin, name))
    return (
        [counted(number, name) for name in RELATIVES if (number := min(given[name], linked[name]))],
        [counted(number, name) for name in RELATIVES if (number := (linked - given)[name])],
    )
