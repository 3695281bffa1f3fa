"""Figures that suit any model. Each takes results, or their folder, and returns an Altair chart."""

from ecs_village.figures.experiments import convergence, effects, sensitivity_heat_map, sensitivity_indices
from ecs_village.figures.series import time_series

__all__ = ["convergence", "effects", "sensitivity_heat_map", "sensitivity_indices", "time_series"]
