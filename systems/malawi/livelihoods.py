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
    """Each May, reclassifies households by their season's work, and records whether each has risen or fallen (3.1.9).

    Only households that were present all season are reviewed. Of its hours in farming, ganyu and non-farm work, one
    with at least `livelihoods.non_farm_threshold` in non-farm work is of that type. Failing that, one with
    `livelihoods.ganyu_threshold` in ganyu is a labourer. The rest are farmers, but one that did no work keeps its type.
    With `livelihoods.counts_seeking`, the hours of ganyu are those offered times the season's luck, so that a lack of
    it does not move a household to a better-paid type. This tree is our own.

    The types rank as labourer, farmer and non-farm worker. A move up is stepping out, and a move down is falling down.
    Within a type, our own test compares each of the last `livelihoods.lasting` seasons with the mean of up to
    `livelihoods.memory` before them. Stepping up is a harvest value or an income above
    `mean * (1 + livelihoods.margin)` in every one. Falling down is having both at or below
    `mean * (1 - livelihoods.margin)` in every one, unless both means are zero. The rest are hanging in.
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
    """Add a month's hours of work, harvest and income to each household's totals for the season.

    `worth` is the value of one kcal of each food, by which food that a household keeps counts towards its living. If
    `seeking` is true, the hours in which it sought ganyu (casual farm work) count whether or not it was hired.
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
    """Return each household's type (farmer, labourer or non-farm), from its season's hours in each kind of work.

    A household that did no work keeps the type that it had `before`.
    """
    total = farming + ganyu + non_farm
    tests = [total == 0, non_farm >= tree.non_farm_threshold * total, ganyu >= tree.ganyu_threshold * total]
    return np.select(tests, [before, NON_FARM, LABOURER], FARMER)


def trajectories(before: Indices, after: Indices, now: Floats, usual: Floats, margin: float) -> Indices:
    """Return whether each household hung in, stepped up, stepped out or fell down, as an index of `TRAJECTORIES`.

    `before` and `after` are its types. `now` holds the recent values and `usual` the earlier means, each with a row of
    harvests and a row of incomes. `usual` is NaN for a household with no past. `now` may have several seasons along a
    third axis, and a rise or a fall by the share `margin` must then hold in every one.
    """
    lowest, highest = (extreme(np.atleast_3d(now), axis=2) for extreme in (np.min, np.max))
    rose = (lowest > usual * (1 + margin)).any(axis=0)
    fell = (highest <= usual * (1 - margin)).all(axis=0) & (highest < usual).any(axis=0)
    tests = [_RUNG[after] > _RUNG[before], _RUNG[after] < _RUNG[before], rose, fell]
    return np.select(tests, [_STEPPING_OUT, _FALLING_DOWN, _STEPPING_UP, _FALLING_DOWN], _HANGING_IN)


def review(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Give a new type and a trajectory to each household that was present all season, and record how many took each."""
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
