"""Units of area, weight and yield: their sizes, their names, and conversion between them.

Nothing here knows about tables. `quantity("1.2 t/ha", KG_PER_ROPANI)` reads an amount that is written with its unit,
`unit_called` reads the name of a unit, and `units_in` finds the units that a heading or a label names.
"""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from enum import StrEnum
from functools import lru_cache
from math import fsum

import attrs

from ecs_village.errors import suggest
from ecs_village.files.values import Range, Unfit, scalar, show


class Dimension(StrEnum):
    """The kind of quantity that a unit measures: area, weight or yield.

    The sizes of their units are given in square metres, kilograms, and kilograms per square metre.
    """

    AREA = "land"
    WEIGHT = "weight"
    YIELD = "yield"


class Area(StrEnum):
    """The standard units of land in which a table or a scenario may give an area.

    Ropani, aana, paisa and daam are used in Nepal's hills, and bigha, kattha and dhur in its plains.
    """

    ROPANI = "ropani"
    AANA = "aana"
    PAISA = "paisa"
    DAAM = "daam"
    BIGHA = "bigha"
    KATTHA = "kattha"
    DHUR = "dhur"
    HECTARE = "hectare"
    ACRE = "acre"
    M2 = "m2"
    KM2 = "km2"
    FT2 = "ft2"


@attrs.frozen
class Unit:
    """A unit of area, weight or yield, with its size in square metres, kilograms or kilograms per square metre.

    Its `name` can be passed to `unit_called` to get the same unit back.
    """

    name: str
    dimension: Dimension
    size: float
    places: tuple[Area, ...] = ()
    """The parts of a compound unit such as ropani-aana-paisa-daam. Its size is that of the first."""

    def __str__(self) -> str:
        return self.name

    def equals(self, other: "Unit") -> bool:
        """Return whether two units measure the same thing and have the same size, whatever they are called."""
        return self.dimension is other.dimension and convert(1, self, other) == 1


_FOOT_M = 0.3048
_ROPANI_M2 = (74 * _FOOT_M) ** 2
_BIGHA_M2 = (270 * _FOOT_M) ** 2  # Nepal's. India's and Bangladesh's are smaller.
SQUARE_METRES = {
    Area.ROPANI: _ROPANI_M2,
    Area.AANA: _ROPANI_M2 / 16,
    Area.PAISA: _ROPANI_M2 / 64,
    Area.DAAM: _ROPANI_M2 / 256,
    Area.BIGHA: _BIGHA_M2,
    Area.KATTHA: _BIGHA_M2 / 20,
    Area.DHUR: _BIGHA_M2 / 400,
    Area.HECTARE: 10_000.0,
    Area.ACRE: 43_560 * _FOOT_M**2,
    Area.M2: 1.0,
    Area.KM2: 1_000_000.0,
    Area.FT2: _FOOT_M**2,
}
KILOGRAMS = {"g": 0.001, "hg": 0.1, "kg": 1.0, "quintal": 100.0, "t": 1000.0, "lb": 0.45359237}
_SYSTEMS = (Area.ROPANI, Area.AANA, Area.PAISA, Area.DAAM), (Area.BIGHA, Area.KATTHA, Area.DHUR)
"""The units that are written together in Nepal's hills and in its plains, each from the largest down."""


def _square(symbol: str, words: str) -> str:
    """Return a pattern for the spellings of a square unit, such as "m2", "sq m" and "metres squared"."""
    return rf"{symbol}\^?2|sq(?:uare|r)?[ ._]*(?:{words}|{symbol})|(?:{words})[ _]squared?"


_SPELLINGS: dict[str, str] = {
    Area.ROPANI: "ropan(?:i|ie|ee|y)s?|रोपनी|रोपनि",
    Area.AANA: "aa?nn?as?|आना",
    Area.PAISA: "paisas?|पैसा",
    Area.DAAM: "daa?ms?|दाम",
    Area.BIGHA: "bigg?a?hg?as?|बिघा|बिगाहा|बिगहा|विघा",
    Area.KATTHA: "kat[th]{0,3}as?|कट्ठा|कठ्ठा|कठा",
    Area.DHUR: "dh(?:u|oo)rs?|धुर|धूर",
    Area.HECTARE: "he[ck]t(?:ares?|arage|ars?|ers?|rs?|s)?|hecs?|hctr?|ha|हेक्टर|हेक्टेयर|हे(?=[.)]|$)",
    Area.ACRE: "acres?|acreage|ac|एकड",
    Area.M2: _square("m", "met(?:re|er)s?|mtrs?|mt") + "|वर्ग ?म[िी]टर",
    Area.KM2: _square("km", "kilomet(?:re|er)s?"),
    Area.FT2: _square("ft", "f(?:ee|oo)t") + r"|s\.?ft|वर्ग ?फ[िीु]ट",
    "g": "g|gms?|gram(?:me)?s?",
    "hg": "hg|hectograms?",
    "kg": "kgs?|kilos?|kilogram(?:me)?s?|केजी|किलो",
    "quintal": "q|qt?ls?|qt|quintals?|dt|क्विन्टल",
    "t": "t|m\\.?t|mg|(?:metric[ _]|m\\.? ?)?ton(?:ne)?s?|टन",  # "Mt" is a metric tonne, and "Mg" a megagram
    "lb": "lbs?|pounds?",
}
_LETTER = r"[^\W\d_]|[\u0900-\u0963]"  # Devanagari's vowel signs are not letters to `re`
_SUFFIX = "(?:हर[ूु])?(?:मा|को)?"
"""A pattern for the Nepali endings that may be joined to a unit's name: the plural, "in" and "of"."""
_START, _END = rf"(?<!{_LETTER})", rf"{_SUFFIX}(?!{_LETTER})"
_AREA = "|".join(_SPELLINGS[name] for name in Area)
_WEIGHT = "|".join(_SPELLINGS[name] for name in KILOGRAMS)
_PER = r"\.?(?:[ _]*(?:/|per|प्रति)[ _]*|[ _.·-]+)"
_UNIT = rf"{_START}(?:(?P<weight>{_WEIGHT})(?:{_PER}(?P<per>{_AREA})(?:\^?-1)?)?|(?P<area>{_AREA})){_END}(?!(?<=2)\d)"
_NUMBER = r"(?:\d[\d,]*\.?\d*|\.\d+)"
_NAME = re.compile(rf"(?:(?P<times>{_NUMBER}) ?)?{_UNIT}")
_POWER_OF_TEN = r"1/10+|0?[.,]0*1|1(?:,?0)+"
# In a heading, a number before a unit is more often a year or a question's number. It is the unit's size only if it is
# a power of ten that opens a bracket or follows "in", a word for thousands, or FAOSTAT's 100 g.
_SIZE = (
    rf"(?:(?<=[(\[])|(?<=\bin )|(?<=_in_)|(?<=units of ))(?:{_POWER_OF_TEN})"
    r"|(?<![\w.,])(?:'?000s?|thousands?(?: of)?)|(?<![^ _])100(?= ?g)"
)
_MENTION = re.compile(rf"(?:(?P<times>{_SIZE}) ?)?{_UNIT}")
_NUMBER_BEFORE = re.compile(
    r"(\d(?:[\d.,/-]*\d)?|[\u2044\d]+|\b(?:ten|hundred)(?:th)?s?|\blakhs?|\bmillions?)(?:s|th)?(?: of(?: an?)?)?[ _]*$"
)
_BEFORE_A_QUESTIONS_NUMBER = re.compile(r"(?:^|[\W_])(?:[a-z]{1,2}|que\w*|item|sec\w*|col\w*|plot|parcel)[\W_\d]*$")
_CODE = re.compile(rf"^k?m2(?=[\W_]*[^\W_])|{_START}(?:ha|ac|hec|hct)(?=[ ._-]?\d)|(?<=\d)(?:ha|ac|k?m2){_END}")
"""A pattern for a unit's symbol that may really be part of a question's number, as in "HA3", "q12ac" or "M2_area"."""
_BEFORE_A_SYMBOL = re.compile(
    rf"(?:land|area|size|plot|farm|total|paddy|khet|bari|{_START}in|per|/|[(\[])[\W_\d]*$|{_START}(?:{_WEIGHT}){_PER}$"
)
"""A pattern for preceding text, such as "area" or "per", which shows that an ambiguous symbol is indeed a unit."""
_PLURAL_HA = re.compile(r"(?:(?<=[(\[/])|(?<=\bin )|(?<=_in_)|(?<=\bper )|^)has(?=\.?(?:[)\],]|$))")
"""A pattern for "has" as the plural of "ha" (hectare), in positions where it cannot be the verb."""
_PRECISION = re.compile(r"\b(?:\d|one|two|three|four) decimals?\b|\bdecimals? (?:place|point)s?\b")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)")
_TERM = re.compile(rf"(?P<number>[-+]?[\d.,][\d.,' ]*?(?:e[-+]?\d+)?) ?{_UNIT}\.?(?:,? (?:and )?|,|(?=\d)|$)")
_INITIALS = re.compile(r"(?<![a-z])(r[-/_. ]?a[-/_. ]?p(?:[-/_. ]?d)?|b[-/_. ]?k[-/_. ]?d)(?![a-z])")
_RUN_TOGETHER = (
    re.compile(rf"(land|area|plot|farm|size|total|paddy|khet|bari)((?:{_AREA})){_END}"),
    re.compile(r"([a-z]+?)(?:per)?(hectare|ropani|bigha|kattha)"),
    re.compile(r"(hectares|hectare(?!s)|ropani|bigha|kattha)([a-z]{3,})"),
    re.compile(rf"(yield)((?:{_WEIGHT})(?:per)?(?:ha|acre)){_END}"),
    re.compile(rf"{_START}({_WEIGHT})(?:per)?(ha|acre){_END}"),
)
"""Patterns for two words that are run together in a heading, as in "areaha" and "kgha"."""
_LOCAL = re.compile(
    rf"{_START}((?:mato|khet)? ?muris?|pathis?|manas?|hals?|kanwas?|मुरी|पाथी|माना|हल|kanals?|marlas?|gunthas?|decimals?"
    rf"|dunams?|feddans?|manzanas?|haats?|ares|yards?|yds?|miles?|bags?|sacks?|dokos?|bharis?|maunds?|bushels?|bu|tins?|crates?"
    rf"|cents|perch(?:es)?){_END}"
)
"""A pattern for the names of units whose size differs from place to place, or which this module does not convert."""


def area_unit(area: Area) -> Unit:
    """Return a unit of land as a `Unit`."""
    return Unit(area.value, Dimension.AREA, SQUARE_METRES[area])


KG_PER_ROPANI = Unit("kg/ropani", Dimension.YIELD, 1 / _ROPANI_M2)
"""Kilograms per ropani, the unit of the Nepal model's yields. Pass it as the `unit` of a `Column` of yields."""


def convert(amount: float, unit: Area | Unit, to: Area | Unit) -> float:
    """Convert an area, a weight or a yield from one unit to another.

    Args:
        amount: The number to convert.
        unit: The unit that the number is in.
        to: The unit to convert it to.

    Returns:
        The converted amount. It is rounded to twelve significant figures, so that 8 aana is exactly half a ropani.

    Raises:
        Unfit: The two units measure different things, such as an area and a yield.

    Example:
        `convert(8, Area.AANA, Area.ROPANI)` returns 0.5.
    """
    source, target = (area_unit(one) if isinstance(one, Area) else one for one in (unit, to))
    if source.dimension is not target.dimension:
        raise Unfit(f"is in {source}, which is not a unit of {target.dimension}")
    return amount if source.size == target.size else float(f"{amount * source.size / target.size:.12g}")


def total(terms: Sequence[tuple[float, Unit]], to: Unit) -> float:
    """Return the sum, in the unit `to`, of several amounts that each have their own unit."""
    return float(f"{fsum(convert(amount, unit, to) for amount, unit in terms):.12g}")


def quantity(text: str, to: Unit) -> float:
    """Read an amount that is written with its unit, such as "0.7 ha", "2 ropani 4 aana" or "1.2 t/ha".

    Returns the amount in the unit `to`. Raises `Unfit` if the text has no unit, or one of another dimension.
    """
    if not (terms := terms_of(text)):
        raise Unfit(f"must be a number with a unit of {to.dimension}, such as 2 {to}, not {show(text)}")
    return total([(scalar(float, number, Range(0)), unit) for number, unit in terms], to)


def terms_of(text: str) -> list[tuple[str, Unit]]:
    """Split text such as "2 ropani 4 aana" into pairs of a number, as written, and its unit.

    Returns an empty list unless the whole text has that form.
    """
    text, terms, at = _normalised(text), [], 0
    while found := _TERM.match(text, at):
        terms.append((found["number"], _matched_unit(found)))
        at = found.end()
    return terms if at == len(text) else []


@lru_cache(maxsize=256)
def unit_called(name: str, dimension: Dimension | None = None) -> Unit:
    """Return the unit with a name such as "ha", "100 g/ha" or "bigha-kattha-dhur". Raises `Unfit` if there is none."""
    text = _PLURAL_HA.sub("ha", _normalised(name).strip(" ."))
    unit = _matched_unit(found) if (found := _NAME.fullmatch(text)) else None
    if _INITIALS.fullmatch(text) or (unit is None and not _MENTION.sub("", text).strip("-/_.,& ")):
        unit = next((one for one in units_in(text, Dimension.AREA) if one.places), None)
    if unit is None or not unit.size or dimension not in (None, unit.dimension):
        advice = suggest(name, examples(dimension))
        if _LOCAL.search(text):
            advice = "Its size depends on the place, so write the size instead, as in 0.25 ropani or 50 kg/acre."
        raise Unfit(f"cannot be {show(name)}, which is no unit of {dimension or 'land, weight or yield'}. {advice}")
    return unit


def examples(dimension: Dimension | None) -> list[str]:
    """Return the names of the usual units of area, weight or yield (as `dimension` says), or of all three for None."""
    names = {
        Dimension.AREA: [*map(str, Area), *("-".join(system) for system in _SYSTEMS)],
        Dimension.WEIGHT: list(KILOGRAMS),
        Dimension.YIELD: ["kg/ropani", "kg/kattha", "kg/ha", "t/ha"],
    }
    return [name for kind, own in names.items() if dimension in (None, kind) for name in own]


def likeliest_unit(name: str) -> Area | None:
    """Return the unit of land whose name is closest to a misspelt name, or None if no name is close."""
    return next(map(Area, get_close_matches(name.casefold(), list(map(str, Area)), n=1, cutoff=0.8)), None)


def units_in(heading: str, dimension: Dimension) -> list[Unit]:
    """Return the units of area, weight or yield (as `dimension` says) that a column's heading names.

    A heading such as "Land (ropani, aana, paisa)" names a Nepali unit and its subdivisions. That gives the single unit
    ropani-aana-paisa, in which an area is written as 2-4-1.
    """
    text = _without_codes(heading)
    named = list(
        dict.fromkeys(
            unit for found in _MENTION.finditer(text) if (unit := _matched_unit(found)).dimension is dimension
        )
    )
    if dimension is Dimension.AREA and (initials := _INITIALS.search(text)):
        letters = re.sub(r"[^a-z]", "", initials[0])
        return [_compound(_SYSTEMS[letters[0] == "b"][: len(letters)])]
    places = places_from(named[0])[: len(named)] if len(named) > 1 else ()
    return [_compound(places)] if places and [unit.name for unit in named] == list(places) else named


def unusable_unit_in(heading: str, dimension: Dimension) -> str | None:
    """Return the word in a heading that names a unit which cannot be converted, or None.

    A local unit such as "muri" (a Nepali measure of grain) cannot be converted, because its size varies. Nor can a unit
    that measures something other than `dimension`, such as "kg" where a yield (a weight per area) is expected.
    """
    text = _PRECISION.sub(" ", _without_codes(heading))
    if local := _LOCAL.search(text):
        return local[0].strip()
    for found in _MENTION.finditer(text):
        # "q" and "t" start many headings, so a single letter counts only as in "(t)" or "q/plot".
        is_a_word = len(found[0]) > 1 or re.search(rf"\(\s*[qt]\s*\)|\b{found[0]} ?/", text)
        if _matched_unit(found).dimension is not dimension and is_a_word and not units_in(heading, dimension):
            return found[0]
    return None


def is_local(name: str) -> bool:
    """Return whether some text is the name of a unit whose size depends on the place."""
    return _LOCAL.fullmatch(_normalised(name)) is not None


def doubtful_size_in(heading: str, dimension: Dimension) -> str | None:
    """Return the part of a heading, such as "10 ropani", where a number before a unit is ambiguous, or None.

    The number might mean that the column counts in tens of ropani. It might instead be a threshold, as in "10 ropani or
    more", or the number of a survey question.
    """
    text = _without_codes(heading)
    for found in (found for found in _MENTION.finditer(text) if _matched_unit(found).dimension is dimension):
        rest = text[found.end() :].lstrip(". ")
        if found["times"] and re.match(r"(or|and) |\+", rest):  # as in "(10 ropani or more)"
            return found[0]
        if number := _NUMBER_BEFORE.search(text[: found.start()]):
            before = text[: number.start()]
            is_set_apart = re.search(r"[(\[][^)\]]*$|(?<![a-z])(in|x)[ _]*$", before)
            is_a_size = re.fullmatch(rf"{_POWER_OF_TEN}|0[.,]\d+|\d[/\u2044]\d+|\D+", number[1])
            is_a_question = _BEFORE_A_QUESTIONS_NUMBER.search(before) if before else rest and number[1].isdigit()
            if is_set_apart or (is_a_size and not is_a_question):
                return text[number.start() : found.end()]
    return None


def possible_unit_in(heading: str, dimension: Dimension) -> Unit | None:
    """Return a unit that a heading might be naming, or None.

    Unlike `units_in`, this accepts a misspelt name. It also accepts a symbol that may only be part of a survey
    question's code, such as the "HA" in "HA3".
    """
    text = _spaced(heading)
    found = [_matched_unit(one) for one in _MENTION.finditer(re.sub(r"(?<=_)has$", "ha", text))]
    found += [area_unit(area) for word in re.findall(r"[a-z]{5,}", text) if (area := likeliest_unit(word))]
    return next((unit for unit in found if unit.dimension is dimension), None)


def unread_brackets_in(heading: str, dimension: Dimension) -> list[str]:
    """Return any text in a heading's brackets that is not just a unit, so that the user can be warned about it.

    For the `dimension` of area, "Land (local units)" gives ["local units"], and "Land (ha)" gives an empty list.
    """
    return [
        text.strip()
        for text in _BRACKETS.findall(unicodedata.normalize("NFKC", heading))
        if {*without_units(text)} - {"in", "and", "मा"} or (text.strip() and not units_in(f"({text})", dimension))
        if not _is_a_unit(text.strip().removeprefix("in "), dimension)
    ]


def _is_a_unit(text: str, dimension: Dimension) -> bool:
    found = _MENTION.fullmatch(_spaced(f"({text.rstrip('.')}"), 1)
    return found is not None and _matched_unit(found).dimension is dimension


def without_units(heading: str) -> list[str]:
    """Return the words of a heading that are not units."""
    text = _MENTION.sub(lambda found: found[0] if len(found[0]) == 1 else " ", _INITIALS.sub(" ", _spaced(heading)))
    return re.findall(rf"(?:{_LETTER}|\d)+", text)


def places_from(unit: Unit) -> tuple[Area, ...]:
    """Return a Nepali unit of land followed by its subdivisions, for reading an area that is written as 2-4-1.

    For ropani they are ropani, aana, paisa and daam. For a unit such as the hectare the result is empty.
    """
    system = next((system for system in _SYSTEMS if unit.name in system), ())
    return unit.places or (system[system.index(Area(unit.name)) :] if system else ())


def _compound(places: tuple[Area, ...]) -> Unit:
    """Return the `Unit` for areas that are written in several parts (`places`), such as ropani-aana-paisa."""
    return Unit("-".join(places), Dimension.AREA, SQUARE_METRES[places[0]], places)


def _matched_unit(found: re.Match[str]) -> Unit:
    """Return the unit that a regular expression matched, including any multiplier, as in "100 g/ha"."""
    weight, area = _canonical(found["weight"]), _canonical(found["per"] or found["area"])
    if not weight:
        unit = area_unit(Area(area))
    elif not area:
        unit = Unit(weight, Dimension.WEIGHT, KILOGRAMS[weight])
    else:
        unit = Unit(f"{weight}/{area}", Dimension.YIELD, KILOGRAMS[weight] / SQUARE_METRES[Area(area)])
    if not (written := found.groupdict().get("times")):
        return unit
    if re.match(r"'|000|thousand", written):
        times = 1000.0
    elif written.startswith("1/"):
        times = 1 / int(written[2:])
    else:
        times = scalar(float, re.sub(r"^0?,", "0.", written))
    return Unit(f"{times:.12g} {unit}", unit.dimension, times * unit.size)


@lru_cache(maxsize=256)
def _canonical(word: str | None) -> str:
    """Return the standard name for one spelling of a unit, or "" if the spelling is unknown."""
    return next((str(name) for name, spellings in _SPELLINGS.items() if word and re.fullmatch(spellings, word)), "")


def _normalised(text: str) -> str:
    """Return text in lower case, with superscripts, minus signs and spaces made ordinary."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-").split())


def _spaced(heading: str) -> str:
    """Return a heading in lower case, with spaces between words that were run together, as in "areaha"."""
    text = _normalised(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    for pattern in _RUN_TOGETHER:
        text = pattern.sub(r"\1 \2", text)
    return _PLURAL_HA.sub("ha", text)


def _without_codes(heading: str) -> str:
    """Return a heading in lower case, hiding letters that look like a unit but may be part of a question's number.

    For example, "HA3" becomes "?3", so that it is not read as hectares. The letters are kept if they follow a word such
    as "area" or "per".
    """
    text = _spaced(heading)
    return _CODE.sub(lambda code: code[0] if _BEFORE_A_SYMBOL.search(text[: code.start()]) else "?", text)
