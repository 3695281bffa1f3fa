"""Fuzzy logic (Mamdani inference) for many cases at once.

A rule's conditions are combined by their minimum, rules are combined by their maximum, and the score is the centroid.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.components.food import Floats
from ecs_village.systems.compiling import compiled

ANY = "any"
TOP = 100.0
Rules = tuple[tuple[str, ...], ...]

_GRID = np.linspace(0, TOP, 101)
# Weights that give the exact area and first moment of a curve that is straight between the grid's points.
_AREA = np.array([1 / 2, *np.ones(len(_GRID) - 2), 1 / 2])
_MOMENT = np.array([1 / 6, *_GRID[1:-1], TOP / 2 - 1 / 6])


def weakest_link(inputs: int) -> Rules:
    """Return fuzzy-logic rules under which the output is rated as low as the worst input.

    `inputs` is the number of inputs. The output is "poor" if any input is poor, "good" if all are good, and otherwise
    "moderate".
    """
    poor = [(*(("poor" if place == bad else ANY) for place in range(inputs)), "poor") for bad in range(inputs)]
    others = product(("moderate", "good"), repeat=inputs)
    return (*poor, *((*case, "moderate" if "moderate" in case else "good") for case in others))


@attrs.frozen
class FuzzySystem(Parameters):
    """The parameters of a fuzzy-logic calculation that combines several scores from 0 to 100 into one.

    `sets` defines overlapping ratings, such as poor, moderate and good. `rules` gives the output's rating for each
    combination of the inputs' ratings.
    """

    rules: Rules = parameter(
        about='The fuzzy rules. Each names a set, or "any", for every input, and then a set for the output',
        source="assumed",
    )
    sets: Mapping[str, tuple[float, float, float]] = parameter(
        {"poor": (0.0, 0.0, 50.0), "moderate": (0.0, 50.0, 100.0), "good": (50.0, 100.0, 100.0)},
        about="The triangular fuzzy sets of the inputs and the output, each as its start, peak and end",
        unit="score",
        source="assumed",
        low=0,
        high=100,
    )
    rescale: bool = parameter(
        True, about="Whether the output scores (centroids) are stretched to span 0 to 100", source="assumed"
    )

    def infer(self, *inputs: Floats) -> Floats:
        """Combine several scores from 0 to 100 into one by the fuzzy rules, for many cases (such as households).

        Each of `inputs` is an array with a score for each case, and so is the result.
        """
        centroids = _centroids(np.array(inputs, float), self._triangles, self._rules, self._curves)
        if not self.rescale:
            return centroids
        low, high = self._extremes
        scores: Floats = (TOP * (centroids - low) / (high - low)).round(9).clip(0, TOP)
        return scores

    def memberships(self, values: Floats) -> Floats:
        """Return how far each score in `values` belongs to each fuzzy set, such as "poor" or "good", from 0 to 1.

        The result has a row for each set. An extra last row of ones stands for "any", which every score matches.
        """
        degrees = [[_membership(value, *corners) for value in values.ravel()] for corners in self._triangles]
        return np.array([*degrees, np.ones(values.size)]).reshape(-1, *values.shape)

    @cached_property
    def _triangles(self) -> Floats:
        return np.array([*self.sets.values()], float)

    @cached_property
    def _rules(self) -> NDArray[np.intp]:
        """Return the fuzzy rules as an array of integers, with a row for each rule.

        Each rating, such as "poor", is replaced by its position in `sets`. "any" takes the position after the last.
        """
        names = [*self.sets, ANY]
        return np.array([[names.index(name) for name in rule] for rule in self.rules])

    @cached_property
    def _curves(self) -> Floats:
        """Return how far each whole score from 0 to 100 belongs to each fuzzy set, such as "poor", from 0 to 1."""
        return self.memberships(_GRID)[:-1]

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        """Return the lowest and the highest centroid (centre of area) of the fuzzy sets, such as "poor" and "good".

        `infer` stretches this range to 0-100 if `rescale` is true.
        """
        centroids = (self._curves @ _MOMENT) / (self._curves @ _AREA)
        return float(centroids.min()), float(centroids.max())

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, (start, peak, end) in self.sets.items():
            if name == ANY or not start <= peak <= end or end - start < 2:
                yield (
                    f"sets.{name}",
                    "needs a start, peak and end in order, with the end at least 2 above the start. "
                    'It cannot be called "any".',
                )
                return
        points = np.unique([0, TOP, *(corner for corners in self.sets.values() for corner in corners)])
        points = np.concatenate([points, (points[1:] + points[:-1]) / 2])
        if len(bare := points[~self.memberships(points)[:-1].any(axis=0)]):
            yield (
                "sets",
                f"leave a score of {bare[0]:g} in no set. Each set is a rating, such as poor or good. "
                "The sets must cover every score from 0 to 100, so widen one of the triangles [start, peak, end].",
            )
        elif self._extremes[0] == self._extremes[1]:
            yield "sets", "need at least two sets with different centres, or every score would be the same."
        for rule in self.rules:
            for name in (name for name in (*(n for n in rule[:-1] if n != ANY), *rule[-1:]) if name not in self.sets):
                yield "rules", f'cannot have "{name}" in [{", ".join(rule)}]. {suggest(name, self.sets)}'

    def gaps(self, inputs: tuple[str, ...]) -> Iterator[str]:
        """Yield an error message for each mix of ratings, such as poor water and good fuel, that no rule covers.

        `inputs` names the scores that are combined. If a fuzzy rule has the wrong number of words for those inputs, one
        message says so instead.
        """
        if any(len(rule) != len(inputs) + 1 for rule in self.rules):
            yield f"each need {len(inputs) + 1} words: the name of a set for {', '.join(inputs)} and the output."
        elif all(name in (ANY, *self.sets) for rule in self.rules for name in rule):
            choices = ([self.sets if name == ANY else (name,) for name in rule[:-1]] for rule in self.rules)
            covered = {case for sets in choices for case in product(*sets)}
            for case in (case for case in product(self.sets, repeat=len(inputs)) if case not in covered):
                levels = ", ".join(f"{name} {level}" for name, level in zip(inputs, case, strict=True))
                yield f"have no rule for the case of {levels}. Add one."


@compiled
def _membership(value: float, start: float, peak: float, end: float) -> float:
    """Return how far a value belongs to a triangular fuzzy set, from 0 to 1."""
    if value < start or value > end:
        return 0.0
    if value == peak:
        return 1.0
    return (value - start) / (peak - start) if value < peak else (end - value) / (end - peak)


@compiled
def _centroids(values: Floats, triangles: Floats, rules: NDArray[np.intp], curves: Floats) -> Floats:
    """Apply fuzzy-logic rules to many cases (such as households), and return each case's output score.

    `values` has a row for each input score and a column for each case. The output is the centroid (centre of area) of
    the fuzzy sets that the rules select, or NaN if an input is NaN. `triangles` gives each set's start, peak and end,
    and `curves` gives its height at each whole score.

    To save time, a case reuses the previous case's result if the rules apply to both with the same strengths.
    """
    (inputs, cases), sets = values.shape, len(triangles)
    centroids, degrees = np.full(cases, np.nan), np.ones((inputs, sets + 1))
    heights, last, joined, centroid = np.zeros(sets), np.full(sets, -1.0), np.empty(len(_GRID)), np.nan
    for case in range(cases):
        is_known = True
        for place in range(inputs):
            value = values[place, case]
            is_known &= not np.isnan(value)
            for n in range(sets if is_known else 0):
                degrees[place, n] = _membership(value, triangles[n, 0], triangles[n, 1], triangles[n, 2])
        if not is_known:
            continue
        heights[:] = 0
        for rule in range(len(rules)):
            strength = 1.0
            for place in range(inputs):
                strength = min(strength, degrees[place, rules[rule, place]])
            heights[rules[rule, inputs]] = max(heights[rules[rule, inputs]], strength)
        is_new = False
        for n in range(sets):
            is_new |= heights[n] != last[n]
            last[n] = heights[n]
        if is_new:
            centroid = _centroid(heights, curves, joined)
        centroids[case] = centroid
    return centroids


@compiled
def _centroid(heights: Floats, curves: Floats, joined: Floats) -> float:
    """Return one score from several fuzzy sets, such as "poor" and "good": the centroid of their combined area.

    `curves` gives each set's height at each whole score from 0 to 100. Each curve is first capped at its value in
    `heights`, the strength with which the rules select that set. `joined` is a scratch array, which is overwritten.
    """
    joined[:] = 0
    for n in range(len(heights)):
        curve, height = curves[n], heights[n]
        for point in range(len(joined) if height else 0):
            joined[point] = max(joined[point], min(curve[point], height))
    area: float = _AREA @ joined
    return (_MOMENT @ joined) / area if area else np.nan
