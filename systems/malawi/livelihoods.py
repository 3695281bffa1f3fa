"""The yearly review of each household's type of livelihood, and of whether it has got better or worse off (3.1.9)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import (
    Activity,
    Drivers,
    Livelihood,
    LivelihoodKind,
    Month,
    Season,
    Stocks,
    Tallies,
    Trajectory,
)
from ecs_village.systems.malawi.access import income
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.households import Livelihoods
from ecs_village.systems.malawi.roster import KINDS, MONTHS, Households, Indices, Needs, households, months_into_season

TRAJECTORIES = tuple(Trajectory)
FARMER, LABOURER, NON_FARM = range(len(KINDS))
_HANGING_IN, _STEPPING_UP, _STEPPING_OUT, _FALLING_DOWN = range(len(TRAJECTORIES))
_LADDER = LivelihoodKind.LABOURER, LivelihoodKind.FARMER, LivelihoodKind.NON_FARM
_RUNG = np.array([_LADDER.index(kind) for kind in KINDS])
_FARMING = [Activity.CROPS, Activity.CLEARING, Activity.LIVESTOCK]


class LivelihoodSystem(System):
    """Reclassifies households by their work as each farming year ends, and records whether each is better or worse off.

    By default, the farming year ends in May. Only households that were present for the whole farming year are reviewed.
    A household's type depends on how its hours were split among farming, ganyu (casual work on others' farms) and
    non-farm work. It is a non-farm household if the share in non-farm work is at least
    `livelihoods.non_farm_threshold`. Otherwise it is a labourer if the share in ganyu is at least
    `livelihoods.ganyu_threshold`, and a farmer if not. A household that did no work keeps its type. These rules are our
    own.

    A labourer household that finds little ganyu could be reclassified as a farmer, and so seem better off.
    `livelihoods.counts_seeking` prevents that. If it is set, the hours of ganyu are those that the household offered,
    whether or not it was hired, times its random factor for finding work that year.

    Each household also gets one of four trajectories. From lowest to highest, the types are labourer, farmer and
    non-farm. A move to a higher type is "stepping out", and a move to a lower type is "falling down".

    For a household that keeps its type, our own test compares each of the last `livelihoods.lasting` years with the
    mean of up to `livelihoods.memory` years before them. It is "stepping up" if its harvest value, or its income, was
    above `mean * (1 + livelihoods.margin)` in all of those recent years. It is "falling down" if both were at or below
    `mean * (1 - livelihoods.margin)` in all of them, unless both means are zero. Any other household is "hanging in".

    This is section 3.1.9 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Livelihood: (), Month: (Drivers, Season, Stocks, Tallies)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes = households(sim)
        worth = ratio(sim.single(Drivers).prices, sim.parameters.market.kcal)
        add_month(homes.season, homes.month, worth, seeking=sim.parameters.livelihoods.counts_seeking)
        if months_into_season(sim) == MONTHS - 1:
            review(sim, homes)


def add_month(season: Season, month: Month, worth: Floats | None = None, *, seeking: bool = False) -> None:
    """Add a month's hours of work, harvest and income to each household's totals for the farming year (`season`).

    `worth` is the money value of one kcal of each food. If it is given, the food that a household keeps to eat is
    valued and added to `season.living`, its income in cash and food. If `seeking` is true, a household's hours of ganyu
    (casual farm work) are the hours that it offered, whether or not it was hired, times its random factor for finding
    work that year.
    """
    season.months += month.people > 0
    season.farming_hours += month.worked[:, _FARMING].sum(axis=1)
    sought = month.allotted[:, Activity.GANYU] * season.ganyu_luck
    season.ganyu_hours += sought if seeking else month.worked[:, Activity.GANYU]
    season.non_farm_hours += month.worked[:, Activity.NON_FARM]
    season.harvest_value += month.harvest_value
    season.income += (earned := income(month))
    season.living += earned + (0 if worth is None else month.kept @ worth)


def classify(tree: Livelihoods, before: Indices, farming: Floats, ganyu: Floats, non_farm: Floats) -> Indices:
    """Return each household's type (farmer, labourer or non-farm), from its year's hours in each kind of work.

    `ganyu` is casual work on others' farms, and `tree` holds the thresholds. A household that did no work keeps the
    type that it had `before`.
    """
    total = farming + ganyu + non_farm
    tests = [total == 0, non_farm >= tree.non_farm_threshold * total, ganyu >= tree.ganyu_threshold * total]
    return np.select(tests, [before, NON_FARM, LABOURER], FARMER)


def trajectories(before: Indices, after: Indices, now: Floats, usual: Floats, margin: float) -> Indices:
    """Return how each household's livelihood has changed, as a position in `TRAJECTORIES`.

    `before` and `after` are its old and new livelihood types. A move to a better type is "stepping out", and a move to
    a worse type is "falling down". If the type is unchanged, the household is "stepping up" if its harvest or its
    income rose by more than the share `margin`. It is "falling down" if both fell by at least that share, unless both
    were already 0. Otherwise it is "hanging in".

    `now` holds the recent values and `usual` the earlier means, each with a row of harvests and a row of incomes.
    `usual` is NaN for a household with no past. If `now` has several years along a third axis, a rise or a fall must
    hold in all of them.
    """
    lowest, highest = (extreme(np.atleast_3d(now), axis=2) for extreme in (np.min, np.max))
    rose = (lowest > usual * (1 + margin)).any(axis=0)
    fell = (highest <= usual * (1 - margin)).all(axis=0) & (highest < usual).any(axis=0)
    tests = [_RUNG[after] > _RUNG[before], _RUNG[after] < _RUNG[before], rose, fell]
    return np.select(tests, [_STEPPING_OUT, _FALLING_DOWN, _STEPPING_UP, _FALLING_DOWN], _HANGING_IN)


def review(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Reclassify each household as a farmer, a labourer or a non-farm household, at the end of the farming year.

    Each also gets a trajectory, which says whether it is better or worse off, and the numbers of households with each
    outcome are recorded. Households that were not present for the whole year are skipped.
    """
    season, stocks, rules = homes.season, homes.stocks, sim.parameters.livelihoods
    rows = np.flatnonzero(season.months == MONTHS)
    before = homes.kind[rows]
    after = classify(rules, homes.kind, season.farming_hours, season.ganyu_hours, season.non_farm_hours)[rows]
    latest = np.stack([season.harvest_value, season.income])[:, rows, None]
    seasons = np.concatenate([latest, np.stack([stocks.past_harvests, stocks.past_incomes])[:, rows]], axis=2)
    now, past = np.split(seasons, [rules.lasting], axis=2)
    usual = ratio(np.nansum(past, axis=2), (~np.isnan(past)).sum(axis=2), np.nan)
    paths = trajectories(before, after, now, usual, rules.margin)
    stocks.past_harvests[rows], stocks.past_incomes[rows] = seasons[..., :-1]

    for household, kind, path in zip(homes.crowd.entity[rows].tolist(), after.tolist(), paths.tolist(), strict=True):
        livelihood = sim.get(household, Livelihood)
        if livelihood.kind is not KINDS[kind]:
            sim.log("type_change", household, f"{livelihood.kind} to {KINDS[kind]}")
            livelihood.kind = KINDS[kind]
        if livelihood.trajectory is not TRAJECTORIES[path]:
            livelihood.trajectory = TRAJECTORIES[path]

    tallies, year = sim.single(Tallies), sim.single(Drivers).year
    counts = np.zeros_like(tallies.seasons)
    np.add.at(counts, (before, after, paths), 1)
    tallies.seasons += counts
    tallies.livings += [
        np.bincount(before, amounts[rows], len(KINDS)) for amounts in (season.living, homes.month.people)
    ]
    for old, new, path in np.argwhere(counts).tolist():
        names = {"type": KINDS[old].value, "new_type": KINDS[new].value, "trajectory": TRAJECTORIES[path].value}
        sim.record("trajectories", season=year, **names, households=int(counts[old, new, path]))
