"""The keys that a scenario can set, and which of a study's arms have each key or fix its value."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from ecs_village.clock import Unit
from ecs_village.config.layers import digests
from ecs_village.config.parameter_groups import TABLES
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import Setting, convert
from ecs_village.errors import suggest
from ecs_village.files.amounts import land_unit_called
from ecs_village.files.values import Range, Unfit, scalar
from ecs_village.model.observers import Interval
from ecs_village.randomness import MAX_SEED

S = TypeVar("S", bound=Resolved)

MAX_STEPS = 200_000

RUN_SETTINGS: dict[str, tuple[str, type, Range | None]] = {
    "steps": ("steps", int, Range(0, MAX_STEPS)),
    "seed": ("seed", int, Range(0, MAX_SEED)),
    "replicates": ("replicates", int, Range(1, 1_000_000)),
    "start": ("start", dt.date, None),
    "currency": ("currency", str, None),
    "land_unit": ("land_unit", str, None),
    "record.every": ("record_every", Interval, None),
}
"""The keys that control a run and are not parameters of the model, each with its `Scenario` field, type and range."""
EXPERIMENTS = ("arms", "vary", "sensitivity", "uncertainty", "calibration")


def run_value(unit: Unit, setting: Setting) -> Any:
    """Check the value of a run setting, such as `steps` or `start`, and return it converted to its type.

    `unit` is the length of the model's step, which decides what is allowed. Raises `ScenarioError` for a bad value.
    """
    (_, kind, limits), value, place = RUN_SETTINGS[setting.name], setting.value, setting.place
    if setting.name == "record.every" and unit is Unit.DAY and value == "day":
        return Interval.STEP
    if setting.name == "land_unit":
        try:
            return None if value is None else land_unit_called(scalar(str, value))
        except Unfit as cause:
            raise place.error(
                f'"land_unit" {str(cause).rstrip(".")}' + ("" if str(cause)[-1] == "?" else ".")
            ) from None
    value = convert(int if kind is dt.date and unit is Unit.YEAR else kind, value, setting.name, place, limits)
    if isinstance(value, dt.date) and ((value.month, value.day) == (2, 29) or value.year < 2):
        raise place.error(
            f"a run cannot start on {value}, since the model's calendar has no 29 February and no dates before "
            "the year 2. Choose another date."
        )
    if isinstance(value, dt.date) and unit is Unit.MONTH and value.day != 1:
        raise place.error(
            f"a monthly model starts on the first of a month, not on {value}. Change the day in `start` to 01."
        )
    return value


def has_key(scenario: Resolved, key: str) -> bool:
    """Return whether a scenario has the group of parameters that `key` belongs to, or `key` is a run setting.

    For "finance.interest_rate", the result is True if there is a group `finance`, and the rest of the key is not
    checked. For "hazards.drought.chance", the scenario must have the hazard `drought`, and likewise for a programme. A
    run setting, such as `steps`, always gives True.
    """
    group, *within = key.split(".")
    if within and group in TABLES and isinstance(getattr(scenario.parameters, group, None), dict):
        return within[0] in getattr(scenario.parameters, group)  # Each hazard and programme is a group of its own.
    return key in RUN_SETTINGS or hasattr(scenario.parameters, group)


def can_take(scenario: Resolved, key: str) -> bool:
    """Return whether a key is a run setting such as `steps`, or is under one of the scenario's groups of parameters.

    A key under `hazards` or `programmes` always counts, since any scenario can be given a new hazard or programme.
    """
    return has_key(scenario, key) or key.partition(".")[0] in TABLES


def check_new_entries(scenario: Resolved, settings: Sequence[Setting]) -> None:
    """Catch a setting that seems meant to change an existing hazard or programme, but would create a new one.

    An error is raised in two cases. In the first, the name looks misspelt: "hazards.drougt.chance" is refused if the
    scenario has hazards but none called "drougt". The same goes for programmes. In the second, the name is defined only
    in one of the alternative scenarios under `arms`, and not in the main scenario.
    """
    for one in settings:
        if one.key[0] in TABLES and len(one.key) > 2 and not has_key(scenario, one.name):
            entry, known = ".".join(one.key[:2]), getattr(scenario.parameters, one.key[0], {})
            if arms := [name for name, arm in scenario.arms.items() if has_key(arm, one.name)]:
                raise one.place.error(
                    f'"{entry}" is defined in the arm "{arms[0]}", but not in the main scenario. '
                    "Set this value in that entry of `arms`, or list it under `vary`."
                )
            if isinstance(known, dict) and known and one.written[:1] == (one.name,):
                advice = f"To add one, give its keys together, as in `{entry}: {{...}}`."
                raise one.place.error(f'there is no "{entry}". {suggest(one.key[1], known)} {advice}')


def holder_of(scenario: S, key: str) -> S:
    """Return the scenario in which to look up a parameter, given its dotted `key`.

    This is `scenario` itself if it has the parameter's group. Otherwise it is the first of the scenario's arms (the
    alternative scenarios that it compares) that has the group. If no arm has the group either, `scenario` is returned.
    """
    everyone: list[Any] = [scenario, *scenario.arms.values()]
    return next((one for one in everyone if has_key(one, key)), scenario)


def fixed_keys(study: Resolved, name: str) -> list[str]:
    """Return the names of the parameters that one of the scenarios being compared sets for itself.

    For example, an alternative called "low_wage" under `arms` may set the wage. It then keeps that wage, whatever the
    main scenario gives under `parameters`, `vary` or `uncertainty`. `study` is the main scenario, and `name` is the
    alternative's name.
    """
    arm, shared = study.arms[name], digests(study.layers)
    own = [one.name for layer in arm.layers if layer.digest not in shared for one in layer.settings]
    # A chance that drifts is one value, so an arm that gives any of its points keeps them all.
    own = [re.sub(r"^(hazards\.[^.]+\.chance)\.\d+$", r"\1", key) for key in own]
    keys = dict.fromkeys([*own, *study.uncertainty])
    return [key for key in keys if key not in RUN_SETTINGS and key not in arm.uncertainty and has_key(arm, key)]
