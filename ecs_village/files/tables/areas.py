"""Units of land, and the words by which a heading or a cell names one."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from enum import StrEnum

from ecs_village.errors import suggest
from ecs_village.files.values import Unfit, show


class Area(StrEnum):
    """The units of land that tables can be in."""

    ROPANI = "ropani"
    AANA = "aana"
    BIGHA = "bigha"
    KATTHA = "kattha"
    HECTARE = "hectare"
    ACRE = "acre"
    M2 = "m2"


_FOOT_M = 0.3048
_ROPANI_M2, _BIGHA_M2 = (74 * _FOOT_M) ** 2, (270 * _FOOT_M) ** 2
SQUARE_METRES = {
    Area.ROPANI: _ROPANI_M2,  # 74 feet square
    Area.AANA: _ROPANI_M2 / 16,
    Area.BIGHA: _BIGHA_M2,  # Nepal's, 270 feet square. India's and Bangladesh's are smaller.
    Area.KATTHA: _BIGHA_M2 / 20,
    Area.HECTARE: 10_000.0,
    Area.ACRE: 43_560 * _FOOT_M**2,
    Area.M2: 1.0,
}
_SPELLINGS = {
    Area.ROPANI: "ropanis?|रोपनी",
    Area.AANA: "aa?nn?as?|आना",
    Area.BIGHA: "bighas?|बिघा|बिगाहा",
    Area.KATTHA: "katt?h?has?|कट्ठा|कठ्ठा",
    Area.HECTARE: "hectares?|ha|हेक्टर",
    Area.ACRE: "acres?|acreage|ac",
    Area.M2: r"m\^?[2²]|sq(?:uare)?[ ._]*m(?:et(?:re|er)s?)?",
}
_WORDS = {unit: re.compile(rf"(?<![^\W\d_])(?:{words})(?![^\W_])") for unit, words in _SPELLINGS.items()}


def convert(area: float, unit: Area, to: Area) -> float:
    """Rounded to twelve figures, so that 8 aana is exactly half a ropani."""
    return area if unit is to else float(f"{area * SQUARE_METRES[unit] / SQUARE_METRES[to]:.12g}")


def unit_called(name: str) -> Area:
    text = name.casefold().strip(" .")
    for unit, word in _WORDS.items():
        if word.fullmatch(text):
            return unit
    raise Unfit(f"cannot be {show(name)}, which is no unit of land. {suggest(name, map(str, Area))}")


def likeliest_unit(name: str) -> Area | None:
    """For a misspelling."""
    return next(map(Area, get_close_matches(name.casefold(), list(map(str, Area)), n=1, cutoff=0.8)), None)


def units_in(heading: str) -> Iterator[tuple[Area, bool]]:
    """Each that a heading names, and whether it is the last word. "M2_area" may be a question's number."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    for unit, word in _WORDS.items():
        if ends := [found.end() for found in word.finditer(text)]:
            yield unit, not any(map(str.isalnum, text[ends[-1] :]))


def split_unit(cell: str) -> tuple[str, Area | None]:
    """A cell such as "2.5 ha" as its number and its unit."""
    for unit, word in _WORDS.items():
        found = word.search(text := cell.casefold().rstrip("."))
        if found and found.end() == len(text) and (number := text[: found.start()].strip()):
            return number, unit
    return cell, None
