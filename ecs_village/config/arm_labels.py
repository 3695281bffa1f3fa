"""A sweep's factors, and its arms in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.output.shown_units import ShownUnits
from ecs_village.output.wording import in_yaml

ARM = "arm"
IDENTITY = "run", "replicate", "seed", PARAMETER_SET
"""The columns of a sweep's summary that say which run a row is, besides its factors. The last may be absent."""


def factors_of(manifest: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the named arms, and then each varied key, with its values."""
    scenario = manifest["scenario"]
    return {**({ARM: list(scenario["arms"])} if scenario.get("arms") else {}), **scenario["vary"]}


def label(values: Mapping[str, Any], shown: ShownUnits | None = None) -> str:
    """Return an arm in words, such as "no earthquake, fertility rate 2.1, crops variability status quo"."""
    names = [key.removeprefix("vary.").removesuffix(".enabled").split(".") for key in values]
    short = [name[-2:] for name in names]
    parts = []
    for name, own, (key, value) in zip(names, short, values.items(), strict=True):
        words, text = " ".join(own if short.count(own) == 1 else name).replace("_", " "), in_yaml(value)
        if key == ARM:
            parts.append(text)
        elif shown and (converted := shown.value(".".join(name), value)) != text:
            parts.append(f"{'.'.join(own if short.count(own) == 1 else name)} {converted}")  # A key may name a unit.
        elif isinstance(value, bool):
            parts.append(words if value else f"no {words}")
        else:
            parts.append(f"{words} {text.replace('_', ' ') if text.isidentifier() else text}")
    return ", ".join(parts) or "all"


def arm_names(arms: Sequence[Mapping[str, Any]], shown: ShownUnits | None = None) -> list[str]:
    """Name the first arm in full, and the others by how they differ from it."""
    in_full = [label(arm, shown) for arm in arms]
    if shown and shown.declared and len(set(in_full)) < len({*map(label, arms)}):  # Rounding has merged two levels.
        return arm_names(arms)
    short = [label({key: value for key, value in arm.items() if value != arms[0][key]} or arm, shown) for arm in arms]
    return short if len(set(short)) == len(set(in_full)) else in_full
