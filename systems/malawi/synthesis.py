"""Drawing households, people and plots that match Table 2 in expectation (section 3.2 of the paper)."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy.special import gammainc, gammaincinv

from ecs_village.components.livelihoods import LivelihoodKind
from ecs_village.components.people import SexKind
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.households import Moments, People, Sample
from ecs_village.systems.malawi.survey import HouseholdRecord, PersonRecord, PlotRecord

Streams = Callable[[str], np.random.Generator]
"""A function that returns a household's own random generator for a named purpose.

Each purpose has its own generator so that giving one value in a survey shifts no other draw.
"""

_LEAST_HA = 1e-4


def sample_of(parameters: MalawiParameters, kind: LivelihoodKind) -> Sample:
    """Return the survey statistics, such as mean size, that synthetic households of the type `kind` are drawn to match.

    By default, they are a column of Table 2 of Dobbie et al. (2018).
    """
    sample: Sample = getattr(parameters.types, kind.value).sample
    return sample


def apportion(total: int, weights: Sequence[int]) -> list[int]:
    """Divide a total into whole numbers in proportion to the weights, by the method of largest remainders."""
    whole, remainders = np.divmod(total * np.array(weights), sum(weights))
    whole[np.argsort(-remainders, kind="stable")[: total - whole.sum()]] += 1
    return [int(number) for number in whole]


def count(rng: np.random.Generator, moments: Moments, least: int = 0) -> int:
    """Draw a whole number of at least `least`, with the mean and standard deviation in `moments`.

    The distribution is negative binomial, Poisson or binomial, whichever comes nearest to that standard deviation.
    """
    mean, variance = moments[0] - least, moments[1] ** 2
    if mean <= 0:
        return least
    if abs(variance - mean) < 1e-6:
        return least + int(rng.poisson(mean))
    if variance > mean:
        return least + int(rng.negative_binomial(mean**2 / (variance - mean), mean / variance))
    trials = max(round(mean**2 / (mean - variance)), int(np.ceil(mean)))
    return least + int(rng.binomial(trials, mean / trials))


def gamma(rng: np.random.Generator, moments: Moments) -> float:
    """Draw from the gamma distribution with the mean and standard deviation in `moments`.

    If either is 0, return the mean.
    """
    mean, sd = moments
    return float(rng.gamma((mean / sd) ** 2, sd**2 / mean)) if mean and sd else mean


def education(draw: float, moments: Moments) -> int:
    """Convert `draw`, a random number from 0 to 1, into a level of education: 0, 1 or 2.

    The three levels' chances are set to match the mean and standard deviation in `moments` as closely as possible.
    """
    mean, sd = moments
    highest = min(max((sd**2 + mean**2 - mean) / 2, mean - 1, 0), mean / 2)
    return int(draw < highest) + int(draw < mean - highest)


def draw_people(rng: np.random.Generator, size: int, sample: Sample, people: People) -> tuple[PersonRecord, ...]:
    """Draw the ages and sexes of a household's `size` members.

    Ages follow a gamma distribution. The first member is always an adult. To make up for that, each other member has a
    raised chance of being a child, so that the village's expected share of children still matches that distribution.
    """
    (mean, sd), others = sample.age, sample.size[0] - 1
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    young = gammainc(shape, people.adult_age / scale)
    is_child, place, sex = rng.random((size, 3)).T
    child = (is_child * others < young * sample.size[0]) & (np.arange(size) > 0)
    ages = np.minimum(
        scale * gammaincinv(shape, np.where(child, place * young, 1 - place * (1 - young))), people.oldest
    )
    sexes = [SexKind.FEMALE if draw < people.female else SexKind.MALE for draw in sex]
    return tuple(map(PersonRecord, ages.tolist(), sexes))


def draw_plots(rng: np.random.Generator, sample: Sample) -> tuple[PlotRecord, ...]:
    """Draw a landholder's farm plots and dimba (damp, dry-season) plots, and divide a drawn total area among them."""
    farm, dimba = count(rng, sample.farm_plots, least=1), count(rng, sample.dimba_plots)
    areas = gamma(rng, sample.area) * rng.dirichlet(np.full(farm + dimba, 2))
    return tuple(PlotRecord(max(area, _LEAST_HA), place >= farm) for place, area in enumerate(areas.tolist()))


def completed(record: HouseholdRecord, streams: Streams, parameters: MalawiParameters) -> HouseholdRecord:
    """Return a copy of a household's starting values, in which any missing capital, animals and people have been drawn.

    The draws match the survey statistics for the household's type. `streams` returns a random generator for a named
    purpose. Land is not drawn here.
    """
    assert record.kind is not None
    sample, rng = sample_of(parameters, record.kind), streams("assets")
    size, capital = count(rng, sample.size, least=1), gamma(rng, sample.capital)
    cattle, poultry = count(rng, sample.cattle), count(rng, sample.poultry)
    return attrs.evolve(
        record,
        capital=capital if record.capital is None else record.capital,
        cattle=cattle if record.cattle is None else record.cattle,
        poultry=poultry if record.poultry is None else record.poultry,
        people=record.people or draw_people(streams("people"), record.size or size, sample, parameters.people),
    )


def draw_kind(draw: float, parameters: MalawiParameters) -> LivelihoodKind:
    """Convert `draw`, a random number from 0 to 1, into a type of household: farmer, labourer or non-farm.

    The chances are in proportion to each type's `sample.households`, which by default is from Table 2 of Dobbie et al.
    (2018).
    """
    running = np.cumsum([kind.sample.households for kind in parameters.types.each])
    return tuple(LivelihoodKind)[int(np.searchsorted(running, draw * running[-1], side="right"))]
