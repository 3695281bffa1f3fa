"""How often history matching keeps the true values, on a noisy model whose answer is known.

    python tools/fits/check_calibration.py [--truths 20]

Each trial draws five true values, works out the targets from them by formula, and calibrates with the defaults.
Exits with 1 if the truth is ruled out in more than a tenth of the trials.
"""

import argparse
import sys
from collections.abc import Mapping
from math import exp, sin
from typing import Any

import attrs
import numpy as np

import ecs_village as ev
from ecs_village.config.settings import Setting
from ecs_village.experiments.factors import at
from ecs_village.experiments.fitting.accepted import Accepted
from ecs_village.experiments.fitting.plans import read_plan
from ecs_village.experiments.fitting.waves import match_history
from ecs_village.experiments.workers import Workers
from ecs_village.files.documents import Place

FIT: dict[str, Any] = {
    "growth": [0.0, 2.0],
    "land": [1.0, 4.0],
    "exposure": [0.0, 1.0],
    "herd": [1, 8],
    "idle": [0.0, 1.0],
}


@attrs.frozen
class Values(ev.Parameters):
    growth: float = ev.parameter(1.0, about="Trades off with land", source="assumed")
    land: float = ev.parameter(1.0, about="Trades off with growth", source="assumed")
    exposure: float = ev.parameter(0.5, about="Shows only in the shock's effect", source="assumed")
    herd: int = ev.parameter(1, about="A whole number", source="assumed")
    idle: float = ev.parameter(0.5, about="Does nothing", source="assumed")
    shock: bool = ev.parameter(False, about="The second arm", source="assumed")


def expected(own: Values) -> dict[str, float]:
    wealth = own.land * exp(own.growth) * (1 - own.shock * own.exposure**2 / 2)
    return {"wealth": wealth, "milk": own.herd * (2 + sin(3 * own.growth))}


class Noisy(ev.Observer):
    """Each run's statistics are out by a tenth, partly in the same way in both arms."""

    def summarise(self, sim: ev.Simulation) -> Mapping[str, float]:
        draws = np.random.default_rng(sim.seed).normal(size=(3, 2))
        luck = 1 + 0.095 * draws[2] + 0.03 * draws[int(sim.parameters.shock)]
        return {name: mean * own for (name, mean), own in zip(expected(sim.parameters).items(), luck, strict=True)}


def trial(seed: int) -> tuple[bool, bool, float, int]:
    """Return whether the truth is left in and is within every accepted range, the share left, and the sets' count."""
    model = {"step": "year", "parameters": Values, "observer": Noisy}
    arms = {"usual": {}, "shock": {"parameters": {"shock": True}}}
    scenario = ev.load_scenario({"model": model, "steps": 1, "replicates": 2, "seed": seed, "arms": arms})
    point = np.random.default_rng(seed).random(len(FIT))
    truth = {key: at({key: tuple(FIT[key])}, own)[key] for key, own in zip(FIT, point.tolist(), strict=True)}
    targets: dict[str, Any] = dict(expected(Values(**truth)))
    loss = -50 * truth["exposure"] ** 2
    targets["loss"] = {"statistic": "wealth", "arm": "shock", "percent": True, "value": loss, "within": 0.5}
    given = {key: Setting((key,), value, Place(key)) for key, value in (("fit", FIT), ("targets", targets))}
    matching = match_history(scenario, plan := read_plan(scenario, given), None, Workers(1), overwrite=False)
    accepted = Accepted(matching)
    ranges = accepted.parameters(scenario).select("parameter", "accepted_low", "accepted_high").rows()
    is_left_in = bool(matching.implausibility(point[None])[0] <= plan.cutoff)
    is_within = all(low <= truth[key] <= high for key, low, high in ranges)
    return is_left_in, is_within, matching.region.share, len(accepted.sets)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--truths", type=int, default=20)
    trials = np.array([trial(seed) for seed in range(1, parser.parse_args().truths + 1)])
    (left_in, within), (share, sets) = trials[:, :2].sum(axis=0), np.median(trials[:, 2:], axis=0)
    print(f"Of {len(trials)} truths, {left_in:.0f} are left in, and {within:.0f} lie within every accepted range.")
    print(f"In the median trial, the targets leave {share:.2%} of the space, and {sets:.0f} sets are accepted.")
    return int(left_in < 0.9 * len(trials))


if __name__ == "__main__":
    sys.exit(main())
