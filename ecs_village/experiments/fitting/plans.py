"""The settings of a calibration by history matching, which are read and checked before anything runs."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import Setting, convert
from ecs_village.errors import ScenarioError
from ecs_village.experiments.factors import ends_of
from ecs_village.experiments.fitting.spaces import Space, read_fit
from ecs_village.experiments.fitting.targets import Target, read_targets
from ecs_village.experiments.sweeps import Arm, check_size, warn_if_in_vain
from ecs_village.files.values import Range

_LIMITS = {
    "waves": (int, Range(1, 50)),
    "samples": (int, Range(8, 1000)),
    "sets": (int, Range(2, 1000)),
    "cutoff": (float, Range(0, 10)),
}


@attrs.frozen
class Plan:
    """The settings of a calibration by history matching, including the parameters to fit and the targets.

    `waves` is the number of rounds of runs. Each round tries `samples` combinations of parameter values, and at most
    `sets` combinations are accepted in the end.
    """

    space: Space
    targets: list[Target]
    arms: Mapping[str, Arm]
    """The arms that must be run because some target refers to them, by name."""
    samples: int
    waves: int = 4
    sets: int = 40
    cutoff: float = 3.0

    def runs(self, replicates: int) -> int:
        return self.waves * self.samples * replicates * len(self.arms)

    def in_words(self, replicates: int) -> str:
        """Return sentences that say how many runs the calibration will make."""
        runs = f"{self.waves} waves x {self.samples} sets x {replicates} replicates x {len(self.arms)} arms"
        whole = f"Calibration to {len(self.targets)} targets makes {self.runs(replicates):,} runs"
        return f"{whole}: {runs}. It may add one more wave if no set meets every target."


def read_plan(scenario: Scenario, given: Mapping[str, Setting], tolerance: float = 0.01) -> Plan:
    """Return the calibration settings in `given` as a `Plan`, or raise `ScenarioError` if any is invalid."""
    if scenario.vary:
        raise ScenarioError(
            f"{scenario.name}: calibration cannot use `vary`, but this scenario varies "
            f"{', '.join(scenario.vary)}. Set a single value for each, or add `vary: {{}}` to vary nothing."
        )
    space, arms = Space(read_fit(scenario, given["fit"].value, given["fit"].place)), _arms(scenario)
    targets = read_targets(given["targets"].value, arms, tolerance, given["targets"].place)
    numbers: dict[str, Any] = {"samples": max(10 * space.size, 40)} | {
        key: convert(kind, given[key].value, key, given[key].place, limits)
        for key, (kind, limits) in _LIMITS.items()
        if key in given
    }
    used = {name for target in targets for name in (target.arm, target.against)}
    plan = Plan(space, targets, {name: arm for name, arm in arms.items() if name in used}, **numbers)
    warn_if_in_vain(scenario, {key: ends for members in space.groups.values() for key, ends in members.items()})
    check_size(plan.runs(scenario.replicates), scenario)
    return plan


def _arms(scenario: Scenario) -> dict[str, Arm]:
    """Return the scenarios in which a calibration target may be measured, by name.

    These are the variants listed under `arms`, or just "baseline" if there are none. Each group of parameters under
    `sensitivity` adds more. For example, "labouring high" is the scenario with the parameters of the group "labouring"
    at their high values.
    """
    first = next(iter(scenario.arms), None)
    arms = {name: Arm({}, {}, name) for name in scenario.arms} or {"baseline": Arm({}, {})}
    for group, members in scenario.sensitivity.items():
        for level, settings in ends_of(members).items():
            arms.setdefault(f"{group} {level}", Arm(settings, {}, first))
    return arms
