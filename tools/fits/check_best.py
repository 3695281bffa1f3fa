"""How often `best` finds the best design, with how many runs, and whether the winner's effect can be trusted.

    python tools/fits/check_best.py [TRIALS] [--whole]

Each problem is a formula with a known answer. The search is given the formula directly, which allows thousands of
trials. With --whole, the formula is a model and each trial calls `ev.best`, which is slower.

  exact     The winner is the true best.
  near      It is behind the true best, and over the budget, by less than the full sweep could tell. That is the
            half-width of the sweep's 95% interval.
  sweep     The same for the winner of a full sweep, which has twice the runs.
  fair      As `near`, but against the best design that the full sweep could tell is within the budget.
  named     The true best is the winner, or is marked `may_be_best`.
  runs      The most runs in any trial, as a share of the full sweep's.
  bias      The mean error of the winner's effect, in its standard errors, with the standard error of that mean.
  naive     The same for the winner of a full sweep, whose effect is read from the runs that chose it.
  covered   The 95% interval holds the winner's true effect. Trials that the reference wins are left out.
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.special import stdtrit

import ecs_village as ev
from ecs_village.experiments.assumptions import Floats
from ecs_village.experiments.choosing.race import Race, Run
from ecs_village.experiments.choosing.seeds import POOL, evenly_spread

SIZES = ((6, 20), (6, 40), (14, 20), (14, 40))
"""The numbers of designs and replicates."""


class Problem(NamedTuple):
    name: str
    effects: Floats
    costs: Floats
    budget: float
    chance: float = 1
    """The yearly chance of the hazard, in ten years. Effects and costs are in proportion to its strikes."""

    def draw(self, rng: np.random.Generator, seeds: int, strikes: Any = None) -> tuple[Floats, Floats]:
        """Return the gains and costs by design and seed. A seed's luck is shared, and each run has noise of its own.

        Each seed's number of strikes is drawn at random, unless it is given.
        """
        strikes = np.asarray(rng.binomial(10, self.chance, seeds) if strikes is None else strikes) / (10 * self.chance)
        noise = 5 * rng.normal(size=seeds) + rng.normal(size=(len(self.effects), seeds))
        return np.outer(self.effects, strikes) + noise, np.outer(self.costs, strikes)

    def error(self, gap: float, replicates: int, noise: float = 2) -> float:
        """Return the standard error of a difference between two designs."""
        return float(np.sqrt((noise + gap**2 * (1 - self.chance) / (10 * self.chance)) / replicates))


def problems(designs: int, replicates: int) -> Iterator[Problem]:
    rising: Any = np.linspace(0, 1, designs)
    others: Any = np.arange(designs) > 0
    least = stdtrit(replicates - 1, 0.975) * np.sqrt(2 / replicates)
    yield Problem("spread out", 4 * rising, 100 * rising, 70)
    yield Problem("close together", 1.5 * rising, 100 * rising, 70)
    yield Problem("all equal", 2.0 * others, 50.0 * others, 70)
    yield Problem("none works", 0.0 * others, 50.0 * others, 70)
    yield Problem("rare hazard", 4 * rising, 100 * rising, 70, chance=0.15)
    for name, gap in (("one ahead by 2", 2 * least), ("one just ahead", 1.01 * least)):
        yield Problem(name, 2.0 * others + gap * (np.arange(designs) == 3), 50.0 * others, 70)


class Found(NamedTuple):
    winner: int
    effect: float
    low: float
    high: float
    replicates: int
    named: list[int]
    runs: int


def by_formula(problem: Problem, replicates: int, seed: int) -> Found:
    rng, strikes = np.random.default_rng(seed), np.empty(2 * replicates)
    for stream in (0, 1):  # The search's seeds and the fresh ones are stratified as `best` does it.
        pool, start = np.sort(rng.binomial(10, problem.chance, POOL)), rng.random()
        strikes[stream::2] = [pool[evenly_spread(replicate, start)] for replicate in range(replicates)]
    gains, costs = problem.draw(rng, 2 * replicates, strikes)

    def measure(runs: Sequence[Run]) -> list[tuple[float, float]]:
        places = [(run.design, 2 * run.replicate + run.is_fresh) for run in runs]
        return [(gains[place], costs[place]) for place in places]

    race = Race(len(gains), replicates, problem.budget, measure).run()
    winner = race.order()[0]
    named = [one for one in range(len(gains)) if race.may_be_best(one, winner)]
    return Found(winner, *race.effect(winner), named, race.runs)


@attrs.frozen
class Choice(ev.Parameters):
    number: int = ev.parameter(0, about="The design", source="assumed")
    rain: float = ev.parameter(1.0, about="What the hazard scales", source="assumed")


def by_model(problem: Problem, replicates: int, seed: int) -> Found:
    class Formula(ev.Observer):
        def summarise(self, sim: Any) -> dict[str, float]:
            hazard = sim.parameters.hazards["drought"]
            strikes = sum(hazard.strikes_in(year, "drought", sim.seed) for year in range(1, 11))
            gains, costs = problem.draw(np.random.default_rng(sim.seed), 1, [strikes])
            return {"gain": gains[sim.parameters.number, 0], "programme_cost": costs[sim.parameters.number, 0]}

    model = {"step": "year", "parameters": Choice, "observer": Formula}
    study = {"model": model, "start": 1, "steps": 10, "seed": seed, "vary": {"number": [*range(len(problem.effects))]}}
    study["hazards"] = {"drought": {"chance": problem.chance, "scale": {"rain": 0.5}}}
    found = ev.best(study, maximise="gain", budget=problem.budget, replicates=replicates, workers=1)
    table = found["designs"]
    winner, effect, low, high, count = table.select("number", "effect", "low", "high", "replicates").row(0)
    named = table.filter("may_be_best")["number"].to_list()
    return Found(winner, effect, low, high, count, named, found["summary"].height)


def measured(problem: Problem, replicates: int, trials: int, search: Any = by_formula) -> dict[str, float]:
    effects, costs, quantile = problem.effects, problem.costs, stdtrit(replicates - 1, 0.975)
    top = effects[costs <= problem.budget].max()
    best = np.flatnonzero((effects == top) & (costs <= problem.budget))
    doubts = quantile * np.array([problem.error(cost, replicates, noise=0) for cost in costs])
    surely = effects[costs + doubts <= problem.budget].max()

    def is_near(design: int, wanted: float) -> bool:
        gap = wanted - effects[design]
        is_affordable = costs[design] - doubts[design] <= problem.budget
        return bool(is_affordable and gap <= quantile * problem.error(gap, replicates))

    swept = [by_sweep(problem, replicates, seed) for seed in range(trials)]
    found = [search(problem, replicates, seed) for seed in range(trials)]
    won = [one for one in found if one.winner]
    errors = [(one.effect - effects[one.winner]) / problem.error(effects[one.winner], one.replicates) for one in won]
    return {
        "exact": float(np.mean([one.winner in best for one in found])),
        "near": float(np.mean([is_near(one.winner, top) for one in found])),
        "sweep": float(np.mean([is_near(winner, top) for winner, _ in swept])),
        "fair": float(np.mean([is_near(one.winner, surely) for one in found])),
        "named": float(np.mean([bool({*best} & {*one.named}) for one in found])),
        "runs": max(one.runs for one in found) / (len(effects) * replicates),
        "bias": float(np.mean(errors)),
        "+-": float(np.std(errors) / np.sqrt(len(errors))),
        "naive": float(np.mean([error for _, error in swept])),
        "covered": float(np.mean([one.low <= effects[one.winner] <= one.high for one in won])),
    }


def by_sweep(problem: Problem, replicates: int, seed: int) -> tuple[int, float]:
    """Return the winner of a full sweep, and the error of its effect in standard errors."""
    gains, costs = (one.mean(axis=1) for one in problem.draw(np.random.default_rng(seed), replicates))
    winner = np.where(costs <= problem.budget, gains, -np.inf).argmax()
    effect = problem.effects[winner]
    return int(winner), float(gains[winner] - gains[0] - effect) / problem.error(effect, replicates)


def main(trials: int = 1000, *, is_whole: bool = False) -> None:
    for designs, replicates in SIZES[:1] if is_whole else SIZES:
        print(f"\n{designs} designs, {replicates} replicates, {trials:,} trials")
        for problem in problems(designs, replicates):
            row = measured(problem, replicates, trials, by_model if is_whole else by_formula)
            print(f"  {problem.name:15}", *(f"{name} {value:6.3f} " for name, value in row.items()), flush=True)


if __name__ == "__main__":
    main(*(int(word) for word in sys.argv[1:] if word.isdigit()), is_whole="--whole" in sys.argv)
