"""A Gaussian process that stands in for the model, for one target, and says how unsure it is."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.factors import Floats
from ecs_village.experiments.fitting.targets import Target

_MOST_FOR_TUNING = 300
_ITERATIONS = 40
_FAR = 0.1
"""A point counts as unsure by this share of its distance from the target, so a wild one far off spoils nothing near."""


class Emulator:
    def __init__(self, target: Target, features: Floats, values: Floats, variances: Floats) -> None:
        """`variances` are those of the `values` from chance. The latest points come last."""
        from scipy.linalg import cho_solve
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

        self.target = target
        known = np.isfinite(values)
        features, values, variances = features[known], values[known], variances[known]
        self._centre = float(np.median(values))
        self.scale = float(np.abs(values - self._centre).mean()) or 1e-6 * (abs(self._centre) or 1)
        outside = np.maximum(target.beyond(values), 0)
        doubts = (variances + (_FAR * (outside - outside.min())) ** 2) / self.scale**2 + 1e-9
        scaled = (values - self._centre) / self.scale
        # The white noise is what a smooth surface misses, such as the steps of a rounded number. It stays in forecasts.
        kernel = ConstantKernel(4, (1e-3, 1e4)) * RBF(np.full(features.shape[1], 1.5), (0.05, 20))
        kernel += WhiteKernel(1e-2, (1e-9, 10))
        kernel += ConstantKernel(1, "fixed")  # the centre is itself an estimate, which matters if the surface is flat
        some = slice(None, None, -(-len(values) // _MOST_FOR_TUNING))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of an idle parameter's scale
            tuned = GaussianProcessRegressor(kernel, alpha=doubts[some], optimizer=_briefly)
            tuned.fit(features[some], scaled[some])
        self._process = GaussianProcessRegressor(tuned.kernel_, alpha=doubts, optimizer=None).fit(features, scaled)
        # Each point's error when it is left out, in standard errors (Rasmussen and Williams 2006, equation 5.12).
        errors = self._process.alpha_ / np.sqrt(np.diag(cho_solve((self._process.L_, True), np.eye(len(values)))))
        self._caution = max(float(np.sqrt(np.mean(errors**2))), 1)

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """The target's value with endless replicates, and its standard error."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a variance rounded below zero
            mean, error = self._process.predict(features, return_std=True)
        return self._centre + self.scale * mean, self.scale * self._caution * np.maximum(error, 1e-6)

    def meets(self, features: Floats) -> NDArray[np.bool_]:
        """Whether each point is expected to. A target that is one exact value is met within a standard error."""
        return self.implausibility(features) <= (0.01 if self.target.low < self.target.high else 1)

    def implausibility(self, features: Floats) -> Floats:
        """By how many standard errors each point misses the target. It is negative inside."""
        mean, error = self.predict(features)
        return self.target.beyond(mean) / error


def _briefly(objective: Callable[..., Any], start: Floats, bounds: Floats) -> tuple[Floats, float]:
    from scipy.optimize import minimize

    best = minimize(objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxiter": _ITERATIONS})
    return best.x, best.fun
