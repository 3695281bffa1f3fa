"""Mamdani inference for many cases at once: the minimum for "and", the maximum to join rules, and the centroid."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.components.food import Floats

ANY = "any"
TOP = 100.0
Rules = tuple[tuple[str, ...], ...]

_GRID = np.linspace(0, TOP, 101)
# Weights that give the exact area and first moment of a curve that is straight between the grid's points.
_AREA = np.array([1 / 2, *np.ones(len(_GRID) - 2), 1 / 2])
_MOMENT = np.array([1 / 6, *_GRID[1:-1], TOP / 2 - 1 / 6])
_BLOCK = 512
"""Cases at a time, so that their curves stay in the processor's cache."""


def weakest_link(inputs: int) -> Rules:
    """Rules by which the output is as good as the worst input."""
    poor = [(*(("poor" if place == bad else ANY) for place in range(inputs)), "poor") for bad in range(inputs)]
    others = product(("moderate", "good"), repeat=inputs)
    return (*poor, *((*case, "moderate" if "moderate" in case else "good") for case in others))


@attrs.frozen
class FuzzySystem(Parameters):
    rules: Rules = parameter(
        about='Each has a set, or "any", for every input, and then the output\'s', source="assumed"
    )
    sets: Mapping[str, tuple[float, float, float]] = parameter(
        {"poor": (0.0, 0.0, 50.0), "moderate": (0.0, 50.0, 100.0), "good": (50.0, 100.0, 100.0)},
        about="Triangles for the inputs and the output: start, peak and end",
        unit="score",
        source="assumed",
        low=0,
        high=100,
    )
    rescale: bool = parameter(True, about="Whether centroids are stretched to span 0 to 100", source="assumed")

    def infer(self, *inputs: Floats) -> Floats:
        """The output for each case, from inputs that run from 0 to 100."""
        values = np.stack(inputs)
        blocks = [self._centroids(values[:, at : at + _BLOCK]) for at in range(0, values.shape[1], _BLOCK)]
        centroids = np.concatenate(blocks) if blocks else np.zeros(0)
        if not self.rescale:
            return centroids
        low, high = self._extremes
        return np.clip(np.round(TOP * (centroids - low) / (high - low), 9), 0, TOP)

    def memberships(self, values: Floats) -> Floats:
        """In each set, and then in "any"."""
        degrees = np.ones((len(self.sets) + 1, *values.shape))
        for place, (scores, heights) in enumerate(self._corners):
            degrees[place] = np.interp(values, scores, heights, left=0, right=0)
        return degrees

    def _centroids(self, values: Floats) -> Floats:
        conditions, outputs = self._rules[:, :-1], self._rules[:, -1]
        strengths = self.memberships(values)[conditions, np.arange(len(values))].min(axis=1)
        joined = np.zeros((len(_GRID), values.shape[1]))
        for place, (span, curve) in enumerate(self._curves):
            height = strengths[outputs == place].max(axis=0, initial=0)
            np.maximum(joined[span], np.minimum(curve, height), out=joined[span])
        centroids: Floats = (_MOMENT @ joined) / (_AREA @ joined)
        return centroids

    @cached_property
    def _corners(self) -> list[Floats]:
        """Each set's scores, and its heights at them."""
        return [
            np.array([(start, 0.0)] * (start < peak) + [(peak, 1.0)] + [(end, 0.0)] * (peak < end)).T.copy()
            for start, peak, end in self.sets.values()
        ]

    @cached_property
    def _rules(self) -> NDArray[np.intp]:
        names = [*self.sets, ANY]
        return np.array([[names.index(name) for name in rule] for rule in self.rules])

    @cached_property
    def _curves(self) -> list[tuple[slice, Floats]]:
        """Each set on the part of the grid where it is above zero."""
        curves = self.memberships(_GRID)[:-1]
        spans = [slice(inside[0], inside[-1] + 1) for inside in map(np.flatnonzero, curves)]
        return [(span, curve[span, None]) for span, curve in zip(spans, curves, strict=True)]

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        curves = self.memberships(_GRID)[:-1]
        centroids = (curves @ _MOMENT) / (curves @ _AREA)
        return float(centroids.min()), float(centroids.max())

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, (start, peak, end) in self.sets.items():
            if name == ANY or not start <= peak <= end or end - start < 2:
                yield (
                    f"sets.{name}",
                    'needs a start, peak and end in order, 2 or more wide, and cannot be called "any".',
                )
                return
        points = np.unique([0, TOP, *(corner for corners in self.sets.values() for corner in corners)])
        points = np.concatenate([points, (points[1:] + points[:-1]) / 2])
        if len(bare := points[~self.memberships(points)[:-1].any(axis=0)]):
            yield "sets", f"leave a score of {bare[0]:g} in no set."
        elif self._extremes[0] == self._extremes[1]:
            yield "sets", "need at least two with different centres."
        for rule in self.rules:
            for name in (name for name in (*(n for n in rule[:-1] if n != ANY), *rule[-1:]) if name not in self.sets):
                yield "rules", f'cannot have "{name}" in [{", ".join(rule)}]. {suggest(name, self.sets)}'

    def gaps(self, inputs: tuple[str, ...]) -> Iterator[str]:
        """Why the rules would not give an output for every case of these inputs."""
        if any(len(rule) != len(inputs) + 1 for rule in self.rules):
            yield f"each need {len(inputs) + 1} words: for {', '.join(inputs)} and the output."
        elif all(name in (ANY, *self.sets) for rule in self.rules for name in rule):
            choices = ([self.sets if name == ANY else (name,) for name in rule[:-1]] for rule in self.rules)
            covered = {case for sets in choices for case in product(*sets)}
            for case in (case for case in product(self.sets, repeat=len(inputs)) if case not in covered):
                yield f"have none for {', '.join(f'{name} {level}' for name, level in zip(inputs, case, strict=True))}."
