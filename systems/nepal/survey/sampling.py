"""One village from a survey of many: picked by name, or drawn by weight."""

from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from ecs_village import suggest
from ecs_village.files import a_few, counted, fold, identifier
from ecs_village.randomness import uniform
from ecs_village.systems.nepal.survey.records import HouseholdRecord, SurveyedVillage


def one_village(survey: SurveyedVillage, name: str) -> SurveyedVillage:
    """Spaces and punctuation count only where they tell two villages apart."""
    name = survey.village_codes.get(name, name)
    key = identifier(name).key if any(map(str.isalnum, name)) and "e+" not in name.lower() else name.casefold()
    keys = {village.key for village in survey.villages if village.key == key}
    keys = keys or {village.key for village in survey.villages if fold(village.key) == fold(key)}
    homes = {label: home for label, home in survey.households.items() if home.village and home.village.key in keys}
    return attrs.evolve(survey, households=homes, unplaced=sum(not home.village for home in survey.households.values()))


def draw_village(survey: SurveyedVillage, size: int, seed: int) -> SurveyedVillage:
    """Systematic sampling in a random order, so that a household comes as often as its share of the weight says.

    That is, the whole number of times just below or just above. With equal weights nobody comes twice, until all have.
    """
    homes = sorted(survey.households.values(), key=lambda home: uniform(seed, "nepal.sample", home.key))
    reach = np.cumsum([1.0 if home.weight is None else home.weight for home in homes])
    pointers = (uniform(seed, "nepal.sample") + np.arange(size)) / size * reach[-1]
    places = np.minimum(reach.searchsorted(pointers, "right"), reach.searchsorted(reach[-1]))
    times = Counter(homes[place].label for place in places.tolist())
    drawn = [_copy(home, copy) for home in survey.households.values() for copy in range(1, times[home.label] + 1)]
    return attrs.evolve(survey, households={home.label: home for home in drawn})


def _copy(home: HouseholdRecord, number: int) -> HouseholdRecord:
    """The second of household A is "A#2". It has luck of its own, and no kin in other households."""
    if number == 1:
        return home
    mark, villagers = f"#{number}", []
    own = {villager.key for villager in home.villagers}
    for one in home.villagers:
        relatives = {name: key + mark for name, key in one.ties.relatives.items() if key in own}
        ties = attrs.evolve(one.ties, relatives=relatives)
        villagers.append(attrs.evolve(one, key=one.key + mark, label=one.label + mark, ties=ties))
    return attrs.evolve(home, key=home.key + mark, label=home.label + mark, villagers=tuple(villagers))


def problems(village: SurveyedVillage, name: str | None, sample: int | None) -> Iterator[tuple[str, str]]:
    homes = village.households.values()
    if name is not None and not village.villages:
        yield "village", 'needs a column `village`. Say which it is, as in `columns: {village: "your heading"}`.'
    elif name is not None and not homes:
        yield "village", f'cannot be "{name}". {suggest(name, (village.text for village in village.villages))}'
    elif sample is not None and any(home.weight is not None for home in homes):
        if lacking := [home.label for home in homes if home.weight is None]:
            have = counted(len(lacking), "household has", "households have")
            yield "sample", f"draws by weight, and {have} none: {a_few(lacking)}. Say what `blank` means for it."
        elif not any(home.weight for home in homes):
            yield "sample", "draws by weight, and every household's is 0."


def notes(village: SurveyedVillage, name: str | None, sample: int | None) -> Iterator[str]:
    homes, names = village.households.values(), [village.text for village in village.villages]
    weights = [1.0 if home.weight is None else home.weight for home in homes]
    if name is not None:
        if village.unplaced:
            yield f"{counted(village.unplaced, 'household has', 'households have')} no village, and cannot be picked."
        yield f'Village "{name}" has {counted(len(homes), "household")}. The notes on tables are of the whole survey.'
    elif len(names) > 1 and sample is None:
        yield f"The survey's {len(names):,} villages run as one: {a_few(names)}. `population.survey.village` picks one."
    if sample is None:
        if len(set(weights)) > 1:
            yield "The households' weights are not used without `population.survey.sample`."
        return
    how = (
        "by weight" if any(home.weight is not None for home in homes) else "with equal chances, as there is no `weight`"
    )
    repeats = ' Some may come more than once, labelled as in "A#2".' * (
        sample * max(weights) > sum(weights) * (1 + 1e-9)
    )
    yield f"Each seed draws {sample:,} of {counted(len(homes), 'household')}, {how}.{repeats}"
