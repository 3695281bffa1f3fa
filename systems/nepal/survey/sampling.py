"""Make one village from a larger survey, by picking a village by name or by drawing a weighted sample."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ecs_village import suggest
from ecs_village.files import Id, a_few, counted, fold, identifier
from ecs_village.randomness import uniform
from ecs_village.systems.nepal.survey.records import HouseholdRecord, SurveyedVillage


def one_village(survey: SurveyedVillage, name: str) -> SurveyedVillage:
    """Return the survey with only the households of the village that has a given name or code.

    The result has no households if the name matches no village, or more than one.
    """
    named = _villages_called(survey, name)
    keys = {named[0].key} if len(named) == 1 else set()
    homes = {label: home for label, home in survey.households.items() if home.village and home.village.key in keys}
    return attrs.evolve(survey, households=homes, unplaced=sum(not home.village for home in survey.households.values()))


def _villages_called(survey: SurveyedVillage, name: str) -> list[Id]:
    """Return the survey's villages that match a name or numeric code.

    An exact match, apart from case, is preferred. If there is none, spaces and punctuation are ignored.
    """
    name = survey.village_codes.get(name, name)
    key = identifier(name).key if any(map(str.isalnum, name)) and "e+" not in name.lower() else name.casefold()
    labels = {name.casefold(): name.removesuffix(f" ({code})") for code, name in survey.village_codes.items()}
    exact = [village for village in survey.villages if village.key == key]
    return exact or [one for one in survey.villages if fold(key) in (fold(one.key), fold(labels.get(one.key, one.key)))]


def draw_village(survey: SurveyedVillage, size: int, seed: int) -> SurveyedVillage:
    """Draw a village of `size` households from a survey, with chances in proportion to their sampling weights.

    The method is systematic sampling in a random order. Each household is drawn its expected number of times, rounded
    up or down. With equal weights, no household is repeated until all have been drawn.
    """
    homes = sorted(survey.households.values(), key=lambda home: uniform(seed, "nepal.sample", home.key))
    reach = np.cumsum([1.0 if home.weight is None else home.weight for home in homes])
    pointers = (uniform(seed, "nepal.sample") + np.arange(size)) / size * reach[-1]
    places = np.minimum(reach.searchsorted(pointers, "right"), reach.searchsorted(reach[-1]))
    times = Counter(homes[place].label for place in places.tolist())
    mark = _unused_mark(homes)
    drawn = [_copy(home, mark, copy) for home in survey.households.values() for copy in range(1, times[home.label] + 1)]
    return attrs.evolve(survey, households={home.label: home for home in drawn})


def _unused_mark(homes: Sequence[HouseholdRecord]) -> str:
    """Return the separator for the ids of households that are sampled more than once, such as the "#" in "A#2".

    If one of the survey's own ids already looks like "A#2", the separator is "##", and so on, so that ids cannot clash.
    """
    keys, mark = {home.key for home in homes} | {one.key for home in homes for one in home.villagers}, "#"
    while any(re.search(rf"{mark}\d+$", key) for key in keys):
        mark += "#"
    return mark


def _copy(home: HouseholdRecord, sign: str, number: int) -> HouseholdRecord:
    """Return a copy of a household that was sampled more than once, with an id such as "A#2".

    `sign` is the "#", and `number` counts the copies. Copy 1 is the household itself. In later copies the household and
    its members have new ids, so they get their own random draws, and links to kin in other households are dropped.
    """
    if number == 1:
        return home
    mark, villagers = f"{sign}{number}", []
    own = {villager.key for villager in home.villagers}
    for one in home.villagers:
        relatives = {name: key + mark for name, key in one.ties.relatives.items() if key in own}
        ties = attrs.evolve(one.ties, relatives=relatives)
        villagers.append(attrs.evolve(one, key=one.key + mark, label=one.label + mark, ties=ties))
    return attrs.evolve(home, key=home.key + mark, label=home.label + mark, villagers=tuple(villagers))


def problems(village: SurveyedVillage, name: str | None, sample: int | None) -> Iterator[tuple[str, str]]:
    """Yield what is wrong with a scenario's request for one village of a survey, or for a sample of households.

    `name` is the village that it asks for, and `sample` is the number of households to draw. Each problem is a pair of
    the setting at fault ("village" or "sample") and a message.
    """
    homes = village.households.values()
    if name is not None and not village.villages:
        yield (
            "village",
            (
                "needs a column `village` in the survey, to show which village each household is in. "
                'Give that column\'s heading, as in `columns: {village: "your heading"}`.'
            ),
        )
    elif name is not None and len(named := _villages_called(village, name)) > 1:
        options = a_few([f'"{one.text}"' for one in named])
        yield "village", f'cannot be "{name}", which is the name of {len(named)} villages. Choose from: {options}.'
    elif name is not None and not homes:
        yield "village", f'cannot be "{name}". {suggest(name, (village.text for village in village.villages))}'
    elif sample is not None and any(home.weight is not None for home in homes):
        if lacking := [home.label for home in homes if home.weight is None]:
            have = counted(len(lacking), "household has", "households have")
            yield (
                "sample",
                (
                    f"draws households by their sampling weight, but {have} no `weight`: {a_few(lacking)}. "
                    "Fill in the weights, or give the table a default, as in `blank: {weight: 1}`."
                ),
            )
        elif not any(home.weight for home in homes):
            yield "sample", "draws households by their sampling weight, but every `weight` is 0. Correct that column."


def notes(village: SurveyedVillage, name: str | None, sample: int | None) -> Iterator[str]:
    """Yield notes for the user on which of a survey's households are simulated.

    `name` is the village that the scenario picks, and `sample` is the number of households that it draws. Either may be
    None.
    """
    homes, names = village.households.values(), [village.text for village in village.villages]
    weights = [1.0 if home.weight is None else home.weight for home in homes]
    spellings: dict[str, str] = {}
    for text in (text for text in names if spellings.setdefault(fold(text), text) != text):
        yield f'"{spellings[fold(text)]}" and "{text}" are taken for two villages. If they are one, spell them alike.'
    if name is not None:
        if village.unplaced:
            yield f"{counted(village.unplaced, 'household has', 'households have')} no village, and will be left out."
        yield (
            f'Village "{name}" has {counted(len(homes), "household")}. '
            "The other notes on the tables cover the whole survey, and not just this village."
        )
    elif len(names) > 1 and sample is None:
        yield (
            f"The survey's {len(names):,} villages are simulated together as one village: {a_few(names)}. "
            "To simulate only one of them, name it in `population.survey.village`."
        )
    if sample is None:
        if len(set(weights)) > 1:
            yield (
                "The households' sampling weights are not used. To draw households by weight, set "
                "`population.survey.sample` to the number to draw."
            )
        return
    how = (
        "by weight" if any(home.weight is not None for home in homes) else "with equal chances, as there is no `weight`"
    )
    may_repeat = sample * max(weights) > sum(weights) * (1 + 1e-9)
    repeats = (
        ' A household may be picked more than once. If its id is "A", its second copy gets the id "A#2".'
        if may_repeat
        else ""
    )
    yield f"Each seed draws {sample:,} of {counted(len(homes), 'household')}, {how}.{repeats}"
