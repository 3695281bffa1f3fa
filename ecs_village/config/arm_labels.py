"""The factors that a sweep varies, and readable labels for its arms, which are the combinations of their values."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.output.shown_units import ShownUnits
from ecs_village.output.wording import in_yaml

ARM = "arm"
IDENTITY = "run", "replicate", "seed", PARAMETER_SET
"""The columns that identify a run in a sweep's summary, besides its factors. The last one may be absent."""


def factors_of(manifest: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the values that were tried in a sweep, by the name of the parameter that was varied.

    A sweep runs a scenario with each combination of several values, and `manifest` is the description that is stored
    with its results. If the sweep also compared named scenarios (`arms`), the first entry is "arm", which lists their
    names.
    """
    scenario = manifest["scenario"]
    return {**({ARM: list(scenario["arms"])} if scenario.get("arms") else {}), **scenario["vary"]}


def label(values: Mapping[str, Any], shown: ShownUnits | None = None) -> str:
    """Return a label for one combination of the values that an experiment tries.

    An example is "no earthquake, fertility rate 2.1". `shown` gives the units in which to show the values.
    """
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
    """Return a short label for each arm, which here means one combination of the values that an experiment tries.

    The first arm's label gives all its values. Every later label gives only the values that differ from the first
    arm's. If two short labels would be the same, every arm is labelled in full. `shown` gives the units in which to
    show the values.
    """
    in_full = [label(arm, shown) for arm in arms]
    if shown and shown.declared and len(set(in_full)) < len({*map(label, arms)}):  # Rounding has merged two levels.
        return arm_names(arms)
    short = [label({key: value for key, value in arm.items() if value != arms[0][key]} or arm, shown) for arm in arms]
    return short if len(set(short)) == len(set(in_full)) else in_full
