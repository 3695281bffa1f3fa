"""The seeds of a search for the best design, stratified by how often and how hard the study's hazards strike.

What a programme costs depends above all on the number of strikes. A few random seeds may meet many more or fewer than
the average, and so put a design on the wrong side of the budget. The strikes of a seed are known without running it,
so the search takes its seeds evenly from the mildest to the worst.
"""

from collections.abc import Callable, Iterable
from functools import cache

from ecs_village.config.scenario import Scenario
from ecs_village.config.strikes import possible_years
from ecs_village.experiments.jobs import replicate_seed
from ecs_village.model.hazards import Hazard, hazards_of
from ecs_village.randomness import uniform

_BITS = 10
POOL = 1 << _BITS
"""The number of candidate seeds that are sorted by hazard severity, and from which the replicates' seeds are taken."""


def evenly_spread(replicate: int, start: float) -> int:
    """Choose a seed for one replicate, so that the replicates together cover mild and severe hazards evenly.

    With only a few replicates, seeds picked at random could all be mild or all be severe. So the result is instead an
    index into a list of 1,024 seeds, sorted from the mildest hazards to the worst. Replicates come in pairs that are
    equally far from the list's two ends, such as 100 and 923. The pairs follow van der Corput's sequence, which spreads
    them evenly however many replicates are run.

    `start` is a random number from 0 to 1 that shifts the sequence. Every index is then equally likely for each
    replicate, so a mean over the replicates is unbiased.
    """
    pair, side = divmod(replicate % POOL, 2)
    shift, first_side = divmod(int(start * POOL), 2)
    rank = (int(f"{pair:0{_BITS - 1}b}"[::-1], 2) + shift) % (POOL // 2)
    return rank if side == first_side else POOL - 1 - rank


def stratified_seeds(seed: int, scenarios: Iterable[Scenario]) -> Callable[[int], int]:
    """Return a function that gives each replicate a seed, so that the replicates cover both good and bad luck.

    A seed decides when hazards such as droughts strike. The seeds are chosen to range evenly from the mildest hazards
    to the worst. If no scenario has a hazard that strikes at random, they are the seeds that `sweep` would use.
    """
    hazards: list[tuple[str, Hazard, list[int]]] = []
    for scenario in scenarios:
        clock = scenario.clock()
        for name, hazard in hazards_of(scenario.parameters).items():
            entry = name, hazard, possible_years(hazard, clock)
            if hazard.chance is not None and entry not in hazards:
                hazards.append(entry)

    def burden(candidate: int) -> tuple[int, float]:
        """Return how many times the hazards strike with the seed `candidate`, and the strikes' total severity."""
        powers = [
            hazard.power_in(year, name, candidate)
            for name, hazard, years in hazards
            for year in years
            if hazard.strikes_in(year, name, candidate)
        ]
        return len(powers), sum(powers)

    @cache
    def pool(number: int) -> list[int]:
        return sorted((replicate_seed(seed, number * POOL + place) for place in range(POOL)), key=burden)

    def seed_of(replicate: int) -> int:
        if not hazards:
            return replicate_seed(seed, replicate)
        return pool(replicate // POOL)[evenly_spread(replicate, uniform(seed, "strata"))]

    return seed_of
