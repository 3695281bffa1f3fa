"""The names of units of weight, including local ones such as a bag, whose weight only the user can give."""

import re
from contextlib import suppress
from typing import Any

from ecs_village.files import units
from ecs_village.files.units import Dimension, unit_called
from ecs_village.files.values import Unfit

_CONTAINER = re.compile(
    r"(?<![^\W\d_])(?:(?:bag|sack|saco|sac|tin|lata|can|crate|basket|bucket|pail|basin|bundle|heap|piece|debe|bale"
    r"|(?:ox ?)?cart|doko|bhari|muri|pathi|mana|maund|bushel|litre|liter)s?|(?:box|bunch)(?:es)?"
    r"|मुरी|पाथी|माना|बोरा|डोको)(?![^\W\d_])"
)
_PER = re.compile(r"^(?:[^\d/]*?(?:(?<![a-z])(?:per|for)(?![a-z])|/|प्रति))[ _]*(?:(?:an?|one|each) )?", re.IGNORECASE)
_SIZE = re.compile(r"(?<![\w.,])(\d+(?:\.\d+)?)[ _-]?([^\W\d_]+)")
_WITH_UNIT = re.compile(
    r"([-+]?[\d.,][\d.,' ]*?(?:e[-+]?\d+)?)(?: ?[x\u00d7] ?(?=\d)| ?(?!e[-+]?\d)(?=[^\W\d_]))(.+)", re.I
)
_WITH_PER = re.compile(r"(.*?\d.*?) ?(?:/(?!-)|\bper\b) ?([^\W\d_].*|\d.*[^\W\d_].*)", re.IGNORECASE)
THE_HARVESTS = ("unit", "harvest", "harvestunit", "unitofharvest", "harvestkg")
"""The normalised names by which `units` can say that a column is in the same unit as the harvest."""


def key_of(name: Any) -> str:
    """Return the normalised name by which local units are compared, so that "Bags" and "bag" are the same unit."""
    return re.sub(r"(?<=[^\W\d])s$|(?:(?<=x)|(?<=ch))es$", "", re.sub(r"[\s_.,()'-]", "", spaced(str(name))))


def container_in(text: str) -> str | None:
    """Return the first word in some text that names a common local unit of weight, such as "bag", or None."""
    found = _CONTAINER.search(spaced(text))
    return found[0] if found else None


def is_container(name: str) -> bool:
    """Return whether a name is that of a common local unit of weight, such as "bag" or "pathi"."""
    return _CONTAINER.fullmatch(spaced(name).strip()) is not None


def spaced(text: str) -> str:
    """Return a heading in lower case, with spaces in place of underscores and between the words of camelCase."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold()


def without_per(text: str) -> str:
    """Return the unit of weight in a price's unit: "50 kg" from "per 50 kg" or from "Rs/50 kg"."""
    return _PER.sub("", text.strip())


def own_unit(cell: Any, *, is_price: bool) -> tuple[str, str] | None:
    """Return the number and the unit of a cell that has both, such as "4 bags" or, for a price, "400/bag"."""
    found = (_WITH_PER if is_price else _WITH_UNIT).fullmatch(cell.strip()) if isinstance(cell, str) else None
    return (found[1].strip(), found[2]) if found else None


def kilograms(name: Any) -> float | None:
    """Return the weight in kg of a unit such as "t", "50 kg bag" or "sack (90 kg)", or None if its name gives none."""
    text = spaced(str(name)).strip()
    if text.startswith(".."):  # A drafted line still has its dots, as in "... kg".
        return None
    with suppress(Unfit):
        return unit_called(text, Dimension.WEIGHT).size
    rest = re.sub(r"[()\[\]]|\b(?:of|an?|one)\b", " ", _CONTAINER.sub(" ", text)).strip(" ,=-")
    with suppress(Unfit):
        if re.match(r"\d", rest) or not container_in(text):
            return unit_called(" ".join(rest.replace("-", " ").split()), Dimension.WEIGHT).size
    return None


def may_be_a_weight(text: str) -> bool:
    """Return whether some text in a table's `units` setting could be the unit of a weight or a price.

    Examples are "kg", "per 50 kg" and "bag". A local unit such as a bag is accepted here, because the user may give its
    weight in the `codes` setting.
    """
    name = without_per(text)
    return name != text.strip() or bool(kilograms(name) or container_in(name)) or key_of(name) in THE_HARVESTS


def unit_in_heading(heading: str) -> str | None:
    """Return the unit of weight that a heading names, such as "t", "50 kg" or "bags", if it names one."""
    text, container = spaced(heading), container_in(heading)
    for size in _SIZE.finditer(text):
        # A number is the unit's size only in "50 kg bags", "per 50 kg" and "(100 kg)". Elsewhere it may be a year.
        is_a_size = container or re.search(r"(\bper|\bin|\bfor|[/(\[]) ?$", text[: size.start()])
        if is_a_size and kilograms(name := f"{size[1]} {size[2]}") and not re.fullmatch(r"(19|20)\d\d", size[1]):
            return name
    if container:
        return container
    for unit in units.units_in(heading, Dimension.WEIGHT):
        # "q" and "t" start many headings, so a single letter counts only at the end.
        words = [word for word in re.findall(r"[^\W\d_]+", text) if kilograms(word) == unit.size]
        if not words or max(map(len, words)) > 1 or re.search(rf"\w\W+{words[0]}\W*$", text):
            return unit.name
    return None


def subject_of(heading: str) -> list[str]:
    """Return the words of a heading of weights or prices without its unit: ["harvest"] for "Harvest (bags)"."""
    text = _CONTAINER.sub(" ", re.sub(r"(?<=[(\[])[^/)\]]*(?=/|\bper\b)", "", spaced(heading)))
    words = re.findall(r"[^\W\d_]+", text)
    return [word for word in words if word not in ("in", "of", "per", "for", "unit", "units") and not kilograms(word)]
