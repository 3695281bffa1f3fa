"""Emulators: Gaussian processes that predict a calibration target from the parameters, with a standard error."""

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
"""The extra error given to a point, as a share of its distance from the target.

It keeps distant outliers from distorting the fit near the target.
"""
_WIDE = 10
"""How many times larger than the values near the target some value must be, before a logarithmic scale is tried."""


@attrs.frozen
class _Link:
    """A transformation (link function) that is applied to a statistic before a Gaussian process is fitted to it.

    It is the identity if `knee` is None. Otherwise it is arcsinh, which is linear for values smaller than `knee` and
    logarithmic for larger ones.
    """

    knee: float | None = None

    def of(self, values: Floats) -> Floats:
        """Apply the transformation to some values of the statistic, giving their arcsinh or the values unchanged."""
        return values if self.knee is None else np.arcsinh(values / self.knee)

    def inverse(self, linked: Floats) -> Floats:
        return linked if self.knee is None else self.knee * np.sinh(linked)

    def slope(self, values: Floats) -> Floats:
        """Return the derivative of the link function at each value."""
        return np.ones_like(values) if self.knee is None else 1 / np.hypot(values, self.knee)


class _Surface:
    """A Gaussian process regression on noisy values, each of which has a known variance."""

    def __init__(self, features: Floats, values: Floats, variances: Floats, start: "_Surface | None" = None) -> None:
        """Fit the Gaussian process. If `start`, an earlier fit, is given, tuning begins from that fit's kernel."""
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
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # an unused input hits its bound
            first = kernel if start is None else start._process.kernel_
            tuned = GaussianProcessRegressor(first, alpha=doubts[some], optimizer=_optimise_briefly)
            tuned.fit(features[some], scaled[some])
        self._process: Any = GaussianProcessRegressor(tuned.kernel_, alpha=doubts, optimizer=None).fit(features, scaled)
        # Each point's error when it is left out, in standard errors (Rasmussen and Williams 2006, equation 5.12).
        errors = self._process.alpha_ / np.sqrt(np.diag(cho_solve((self._process.L_, True), np.eye(len(values)))))
        self._caution = max(float(np.sqrt(np.mean(errors**2))), 1)
        self.fitted: Floats = values - self._scale * doubts * self._process.alpha_
        """The process's smoothed estimate at each training point, which is the value less its estimated noise."""
        self.log_likelihood = float(self._process.log_marginal_likelihood_value_ - len(values) * np.log(self._scale))

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the predicted mean and its standard error at each row of `features`."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # a variance may round to below zero
            mean, error = self._process.predict(features, return_std=True)
        return self._centre + self._scale * mean, self._scale * self._caution * np.maximum(error, 1e-6)


class Emulator:
    """A fast statistical model that predicts one calibration target from the parameter values."""

    def __init__(self, target: Target, features: Floats, values: Floats, variances: Floats, replicates: int) -> None:
        """Fit the emulator to the model's results at some points (combinations of parameter values).

        `features` has a row for each point. `values` has each point's mean result over `replicates` runs, and
        `variances` has the sampling variance of each mean.

        A variance from only a few runs is unreliable, so the emulator is fitted twice. The first fit chooses whether to
        use a logarithmic scale, and gives a smoothed result at each point. The variances are then averaged among points
        with similar smoothed results, and the second fit uses those averages.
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
        """The standard error of each simulated point's mean."""
        self.own_errors[known] = np.sqrt(scatter.moderated(variances, pool, replicates)) + self._least_error

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the predicted mean of the target's statistic at each row of `features`, and its standard error."""
        linked, error = self._surface.predict(features)
        mean = self._link.inverse(linked)
        return mean, error / self._link.slope(mean) + self._least_error

    def meets(self, features: Floats) -> NDArray[np.bool_]:
        """Return whether each row of `features` (a combination of parameter values) is predicted to meet the target.

        A target that is a single value, and not a range, counts as met within one standard error.
        """
        return self.implausibility(features) <= (1 if self.target.is_single_value else 0.01)

    def implausibility(self, features: Floats) -> Floats:
        """Return by how many standard errors each row of `features` is predicted to miss the target's range.

        A row is one combination of parameter values. The result is negative if the prediction is inside the range.
        """
        linked, error = self._surface.predict(features)
        low, high = self._link.of(np.array([self.target.low, self.target.high]))
        return np.maximum(low - linked, linked - high) / (error + self._least_error)  # type: ignore[no-any-return]

    def own_misses(self) -> Floats:
        """Return how far the model's actual results missed the target, for each combination of parameter values run.

        A miss is the distance from the mean of the runs to the target's range, in standard errors. It is 0 if the mean
        is inside the range, and NaN if the runs gave no value.
        """
        outside = np.maximum(self.target.beyond(self._values), 0)
        with np.errstate(divide="ignore"):
            return np.divide(outside, self.own_errors, out=outside, where=outside > 0)  # type: ignore[no-any-return]


def _links(target: Target, values: Floats, variances: Floats) -> list[_Link]:
    """Return the scales on which to try fitting a regression that predicts a statistic during calibration.

    The linear scale is always tried. A logarithmic scale is tried too if `values` span a wide range. A logarithm would
    exaggerate the noise near zero, so that scale stays linear up to a threshold. The threshold is set from the size and
    the noise of the values nearest the target.
    """
    nearest = target.beyond(values).argsort()[: max(len(values) // 10, 4)]
    knee = float(max(np.median(np.abs(values[nearest])), 2 * np.sqrt(variances[nearest].mean())))
    return [_Link(), _Link(knee)] if 0 < _WIDE * knee < np.abs(values).max() else [_Link()]


def _spread(values: Floats) -> float:
    """Return the mean absolute deviation from the median, or a tiny positive number if the values are all equal."""
    centre = float(np.median(values))
    return float(np.abs(values - centre).mean()) or 1e-6 * (abs(centre) or 1)


def _optimise_briefly(objective: Callable[..., Any], start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """Minimise `objective` with a few iterations of L-BFGS-B. This is the optimiser that tunes the kernel."""
    from scipy.optimize import minimize

    best = minimize(objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxiter": _ITERATIONS})
    return best.x, best.fun
