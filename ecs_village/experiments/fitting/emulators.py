"""A Gaussian process that stands in for the model, for one target, and says how unsure it is."""

import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.factors import Floats
from ecs_village.experiments.fitting import scatter
from ecs_village.experiments.fitting.targets import Target

_MOST_FOR_TUNING = 300
_ITERATIONS = 40
_FAR = 0.1
"""A point counts as unsure by this share of its distance from the target, so a wild one far off spoils nothing near."""
_WIDE = 10
"""A logarithmic link is tried if some values are this many times the size of those near the target."""


@attrs.frozen
class _Link:
    """The scale on which a statistic is emulated: its own, or one that is logarithmic beyond the size `knee`."""

    knee: float | None = None

    def of(self, values: Floats) -> Floats:
        return values if self.knee is None else np.arcsinh(values / self.knee)

    def inverse(self, linked: Floats) -> Floats:
        return linked if self.knee is None else self.knee * np.sinh(linked)

    def slope(self, values: Floats) -> Floats:
        return np.ones_like(values) if self.knee is None else 1 / np.hypot(values, self.knee)


class _Surface:
    """A Gaussian process through values whose variances are known."""

    def __init__(self, features: Floats, values: Floats, variances: Floats, start: "_Surface | None" = None) -> None:
        """Tune the kernel, from that of `start` if one is given, and fit the process."""
        from scipy.linalg import cho_solve
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

        self._centre = float(np.median(values))
        self._scale = _spread(values)
        scaled, doubts = (values - self._centre) / self._scale, variances / self._scale**2 + 1e-9
        # The white noise is what a smooth surface misses, such as the steps of a rounded number. It stays in forecasts.
        kernel = ConstantKernel(4, (1e-3, 1e4)) * RBF(np.full(features.shape[1], 1.5), (0.05, 20))
        kernel += WhiteKernel(1e-2, (1e-9, 10))
        kernel += ConstantKernel(1, "fixed")  # the centre is itself an estimate, which matters if the surface is flat
        some = slice(None, None, -(-len(values) // _MOST_FOR_TUNING))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of an idle parameter's scale
            first = kernel if start is None else start._process.kernel_
            tuned = GaussianProcessRegressor(first, alpha=doubts[some], optimizer=_briefly)
            tuned.fit(features[some], scaled[some])
        self._process: Any = GaussianProcessRegressor(tuned.kernel_, alpha=doubts, optimizer=None).fit(features, scaled)
        # Each point's error when it is left out, in standard errors (Rasmussen and Williams 2006, equation 5.12).
        errors = self._process.alpha_ / np.sqrt(np.diag(cho_solve((self._process.L_, True), np.eye(len(values)))))
        self._caution = max(float(np.sqrt(np.mean(errors**2))), 1)
        self.fitted: Floats = values - self._scale * doubts * self._process.alpha_
        """The values with the estimated effect of chance taken out."""
        self.log_likelihood = float(self._process.log_marginal_likelihood_value_ - len(values) * np.log(self._scale))

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a variance rounded below zero
            mean, error = self._process.predict(features, return_std=True)
        return self._centre + self._scale * mean, self._scale * self._caution * np.maximum(error, 1e-6)


class Emulator:
    def __init__(self, target: Target, features: Floats, values: Floats, variances: Floats, replicates: int) -> None:
        """Fit to each point's mean over its `replicates`, given the variance of that mean by the point's own runs.

        A first fit chooses the link and finds each point's level. The second has the variances that go with the levels.
        """
        self.target, self._values, known = target, values, np.isfinite(values)
        features, values, variances = features[known], values[known], variances[known]
        variances = np.where(scatter.has_scatter(values, variances), variances, 0)
        self.scale = _spread(values)
        self.never_varied = not variances.any() and not np.ptp(values)
        # If no run has differed yet, the next still may. It is taken to differ by 1, or by the statistic's own size.
        self._least_error = max(abs(values[0]), 1) / (len(values) * replicates) if self.never_varied else 0.0

        def far(link: _Link, levels: Floats) -> Floats:
            outside = np.maximum(target.beyond(levels), 0)
            return (_FAR * (outside - outside.min()) * link.slope(levels)) ** 2  # type: ignore[no-any-return]

        def first_fit(link: _Link) -> _Surface:
            chance = scatter.pooled(variances * link.slope(values) ** 2, features, replicates)
            return _Surface(features, link.of(values), chance + far(link, values))

        fits = {link: first_fit(link) for link in _links(target, values, variances)}
        self._link = link = max(fits, key=lambda own: fits[own].log_likelihood + np.log(own.slope(values)).sum())
        self._surface, pool = fits[link], variances
        if variances.any():
            levels = link.inverse(self._surface.fitted)
            slopes = link.slope(levels)
            chance = scatter.by_level(variances * slopes**2, self._surface.fitted, features, replicates)
            # The mean of logarithms is below the logarithm of the mean, so the link is made linear about each level,
            # as in fitting a generalised linear model.
            working = link.of(levels) + slopes * (values - levels)
            self._surface = _Surface(features, working, chance + far(link, levels), self._surface)
            pool = chance / slopes**2
        self.own_errors = np.full(len(known), np.nan)
        """The standard error of each point's mean over its own runs."""
        self.own_errors[known] = np.sqrt(scatter.moderated(variances, pool, replicates)) + self._least_error

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the target's value with endless replicates, and its standard error."""
        linked, error = self._surface.predict(features)
        mean = self._link.inverse(linked)
        return mean, error / self._link.slope(mean) + self._least_error

    def meets(self, features: Floats) -> NDArray[np.bool_]:
        """Return whether each point is expected to meet the target. A single value is met within a standard error."""
        return self.implausibility(features) <= (1 if self.target.is_single_value else 0.01)

    def implausibility(self, features: Floats) -> Floats:
        """Return by how many standard errors each point is predicted to miss the target. It is negative inside."""
        linked, error = self._surface.predict(features)
        low, high = self._link.of(np.array([self.target.low, self.target.high]))
        return np.maximum(low - linked, linked - high) / (error + self._least_error)  # type: ignore[no-any-return]

    def own_misses(self) -> Floats:
        """Return by how many standard errors each point's own runs miss the target: 0 inside, and NaN with no value."""
        outside = np.maximum(self.target.beyond(self._values), 0)
        with np.errstate(divide="ignore"):
            return np.divide(outside, self.own_errors, out=outside, where=outside > 0)  # type: ignore[no-any-return]


def _links(target: Target, values: Floats, variances: Floats) -> list[_Link]:
    """List the links that are worth trying. The knee is above the scatter near the target, which it would distort."""
    nearest = target.beyond(values).argsort()[: max(len(values) // 10, 4)]
    knee = float(max(np.median(np.abs(values[nearest])), 2 * np.sqrt(variances[nearest].mean())))
    return [_Link(), _Link(knee)] if 0 < _WIDE * knee < np.abs(values).max() else [_Link()]


def _spread(values: Floats) -> float:
    centre = float(np.median(values))
    return float(np.abs(values - centre).mean()) or 1e-6 * (abs(centre) or 1)


def _briefly(objective: Callable[..., Any], start: Floats, bounds: Floats) -> tuple[Floats, float]:
    from scipy.optimize import minimize

    best = minimize(objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxiter": _ITERATIONS})
    return best.x, best.fun
