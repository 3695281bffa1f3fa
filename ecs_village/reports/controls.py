"""A control for a parameter, made from its declaration."""

from decimal import Decimal
from enum import Enum
from math import floor, log10
from typing import Any

import attrs
from shiny import ui

from ecs_village.files.amounts import MONEY, limits_times
from ecs_village.files.documents import parse_document
from ecs_village.files.values import choices, plain
from ecs_village.model.parameters import Entry, without_none
from ecs_village.output.shown_units import ShownUnits
from ecs_village.output.wording import in_yaml

_REACH = 3
"""A slider goes up to this many times the scenario's value, where the declared range is far wider."""


def as_shown(entry: Entry, shown: ShownUnits) -> Entry:
    """Return a copy of a parameter with its unit, value and range converted for its control in the explorer (the live
    web page).

    For example, land may be shown in hectares. A converted value is rounded to three significant figures to suit a
    slider. The simulation still uses the exact value, unless the user moves the control.
    """
    declared, value = entry.declaration, entry.value
    if entry.key not in shown.declared or (factor := shown.factor(declared.unit)) == 1:
        return attrs.evolve(
            entry, declaration=attrs.evolve(declared, unit=declared.unit.replace(MONEY, shown.currency))
        )
    if isinstance(value, tuple):
        value = tuple(float(f"{item * factor:.3g}") for item in value)
    elif type(value) in (int, float):
        value = float(f"{value * factor:.3g}")
    own = attrs.evolve(declared, unit=shown.unit(declared.unit), limits=limits_times(declared.limits, factor))
    return attrs.evolve(entry, value=value, declaration=own)


def control(name: str, entry: Entry, shown: ShownUnits, chosen: Any = None) -> Any:
    """Return the input with which a user changes one parameter in the explorer (the live web page).

    It is a switch, a menu or a slider where one suits the parameter, and otherwise a text box that takes YAML.

    Args:
        name: The control's id in the page.
        entry: The parameter, as `as_shown` returned it.
        shown: The units in which the scenario shows its values.
        chosen: What the control held before the page was reloaded. By default it opens on the scenario's value.
    """
    declared, value, unit = entry.declaration, entry.value, entry.declaration.unit
    about = ui.span(declared.about + (f" ({unit})" if unit else ""), class_="about")
    label = ui.span(
        in_plain_words(shown.renamed(entry.key)),
        about,
        ui.span(entry.key, class_="key"),
        title=f"Source: {declared.source}",
    )
    text = chosen if isinstance(chosen, str) else in_yaml(value)
    if isinstance(value, bool):
        return ui.input_switch(name, label, chosen if isinstance(chosen, bool) else value)
    if isinstance(value, Enum):
        return ui.input_select(
            name, label, {one.value: one.value.replace("_", " ") for one in type(value)}, selected=text
        )
    if value in (options := choices(without_none(entry.kind)[0])):
        menu = {in_yaml(one): str(plain(one)).replace("_", " ") for one in options}
        return ui.input_select(name, label, menu, selected=text)
    if (scale := slider_scale(entry)) is not None:
        number = chosen if isinstance(chosen, int | float) else value
        return ui.input_slider(name, label, min=scale[0], max=scale[1], value=number, step=scale[2])
    return ui.input_text(name, label, text, update_on="blur")


def in_plain_words(key: str) -> str:
    """Return a key as a label, such as "Finance: interest rate"."""
    *groups, name = (part.replace("_", " ") for part in key.removesuffix(".enabled").split(".") if part != "kinds")
    return (f"{', '.join(groups)}: {name}" if groups else name).capitalize()


def setting(entry: Entry, shown: Any) -> tuple[bool, Any]:
    """Return whether the user has changed a parameter's control from the scenario's value, and the control's value.

    `shown` is what the control holds in the web page. If that is text, it is parsed as YAML.
    """
    if not isinstance(shown, str):
        return shown != entry.value, shown
    return shown != in_yaml(entry.value), parse_document(shown, entry.key)[0]


def slider_scale(entry: Entry) -> tuple[float, float, float] | None:
    """Return the lowest value, the highest value and the step of a parameter's slider, or None if it gets no slider.

    A slider snaps to its steps, so a parameter gets one only if the scenario's value lies on a step.
    """
    value, limits = entry.value, entry.declaration.limits
    if type(value) not in (int, float) or limits.low is None or limits.high is None or limits.low == limits.high:
        return None
    reach = _REACH * abs(value)
    if limits.high - limits.low > 10 * _REACH and not reach:
        return None
    is_narrow = limits.high - limits.low <= max(10, reach)
    low, high = (limits.low, limits.high) if is_narrow else (max(limits.low, -reach), min(limits.high, reach or 10))
    power = floor(log10((high - low) / 50))
    for step in (Decimal(10) ** n for n in (power, power - 1)):
        step = max(step, Decimal(1)) if entry.kind is int else step
        if not (Decimal(str(value)) % step or Decimal(str(low)) % step):
            return low, round(high, 9), int(step) if step >= 1 else float(step)
    return None
