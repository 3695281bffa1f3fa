"""Calibration targets: a range for a statistic's mean in one arm, or for its difference between two arms."""

from collections.abc import Collection, Mapping
from math import inf
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.config.settings import convert
from ecs_village.errors import suggest
from ecs_village.experiments.factors import Floats
from ecs_village.experiments.jobs import Job
from ecs_village.files.documents import Place
from ecs_village.files.values import Range, show
from ecs_village.output.results import Results

LEDGER = "ledger."
LEDGER_HINT = f'A category of the ledger is written "{LEDGER}CATEGORY".'
_KEYS = ("statistic", "arm", "against", "percent", "value", "within", "factor", "at_least", "at_most")


@attrs.frozen
class Target:
    """A calibration target: the range, from `low` to `high`, in which the mean of a statistic should lie.

    `arm` names the variant of the scenario in which the statistic is measured. If `against` names a second variant, the
    range is for the mean in `arm` minus the mean in `against`. With `percent`, that difference is a percentage of the
    mean in `against`.
    """

    name: str
    statistic: str
    arm: str
    against: str | None
    percent: bool
    low: float
    high: float
    share_of_size: float = 0
    """The relative tolerance of a target of 0, which becomes a range once runs show the statistic's typical size."""

    @property
    def is_single_value(self) -> bool:
        return self.low == self.high or self.share_of_size > 0

    def sized_by(self, values: Floats) -> "Target":
        """Return a copy of the target in which a target of 0 has been given a range. Any other target is unchanged.

        A calibration target normally allows a range such as 1% either side of its value, but 1% of 0 is nothing. So the
        percentage is taken instead of a tenth of the typical size of `values`, the simulated results. If those are
        typically 1,000, the range at 1% is from -1 to 1.
        """
        half = self.share_of_size * size_of_zero(values)
        return attrs.evolve(self, low=self.low - half, high=self.high + half)

    def estimate(self, own: Floats, other: Floats) -> tuple[Floats, Floats]:
        """Estimate from the runs the quantity that this calibration target is about, and the estimate's variance.

        `own` has the statistic in the target's scenario. `other` has it in the scenario to compare with, which matters
        only if the target is a difference. Both have a row for each combination of parameter values tried, and a column
        for each replicate. The jackknife is used, since a ratio of the means of a few runs is biased.
        """
        count = own.shape[1]
        whole = self._quantity(own.mean(axis=1), other.mean(axis=1))
        parts = self._quantity(*((runs.sum(axis=1, keepdims=True) - runs) / (count - 1) for runs in (own, other)))
        return whole + (count - 1) * (whole - parts.mean(axis=1)), (count - 1) * parts.var(axis=1)

    def _quantity(self, own: Floats, other: Floats) -> Floats:
        """Return the simulated number to compare with this calibration target.

        `own` is a statistic's mean in the target's scenario, and `other` is its mean in the scenario to compare with.
        Depending on the kind of target, the result is `own`, or `own - other`, or the percentage change from `other`.
        """
        if not self.percent:
            return own if self.against is None else own - other
        return np.divide(100 * (own - other), np.abs(other), out=np.full(own.shape, np.nan), where=other != 0)  # type: ignore[no-any-return]

    def beyond(self, values: Floats) -> Floats:
        """Return how far each value lies outside the target's range. The result is negative for a value inside it."""
        return np.maximum(self.low - values, values - self.high)


def size_of_zero(values: Floats) -> float:
    """Return the scale for measuring errors against a target of 0, which is a tenth of the statistic's typical size.

    Zero has no size of its own, and any fixed amount would be too strict for money and too loose for a small share.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) / 10 if len(sizes) else 1.0


def read_targets(data: Any, arms: Collection[str], tolerance: float, place: Place) -> list[Target]:
    """Read the `targets` setting as a list of `Target`. `arms` names the scenario variants that a target may use."""
    if not isinstance(data, Mapping):
        raise place.error(f"`targets` takes names with values, such as {{households: 13}}, not {show(data)}.")
    return [_read_target(str(name), given, list(arms), tolerance, place / name) for name, given in data.items()]


def _read_target(name: str, given: Any, arms: list[str], tolerance: float, place: Place) -> Target:
    """Read one target, which is given as a number or as a mapping of options."""
    keys = given if isinstance(given, Mapping) else {"value": given}
    for key in (key for key in keys if key not in _KEYS):
        raise (place / key).error(f'unknown key "{key}" in the target "{name}". {suggest(key, _KEYS)}')
    percent = convert(bool, keys.get("percent", False), "percent", place / "percent")
    arm, against = (keys.get("arm", arms[0]), keys.get("against", arms[0] if percent else None))
    for key, own in (("arm", arm), ("against", against)):
        if (own is not None or key == "arm") and str(own) not in arms:
            advice = suggest(own, arms) if arms[1:] else "The scenario has no `arms`, and no `sensitivity` groups."
            raise (place / key).error(f'there is no arm "{own}" for the target "{name}". {advice}')
    if str(arm) == str(against):
        raise place.error(
            f'the target "{name}" compares "{arm}" with itself. Give its `arm` and `against` different scenarios. '
            "The target is the result in `arm` minus the result in `against`."
        )
    statistic = convert(str, keys.get("statistic", name), "statistic", place / "statistic")
    ends = _read_limits(name, keys, tolerance, place)
    return Target(name, statistic, str(arm), None if against is None else str(against), percent, *ends)


def _read_limits(name: str, keys: Mapping[str, Any], tolerance: float, place: Place) -> tuple[float, float, float]:
    """Work out the range that a calibration target allows, and return (low, high, relative tolerance).

    `keys` holds the target as the user wrote it. For example, `{value: 100, within: 5}` gives (95, 105, 0).

    The relative tolerance is 0 except for a target such as "0, within 1%", since 1% of 0 gives no range. That target
    gets its range later, once runs have shown the statistic's typical size.
    """

    def number(key: str, otherwise: float = 0, limits: Range | None = None) -> float:
        own = name if key == "value" else f"{name}.{key}"
        return convert(float, keys[key], own, place / key, limits) if key in keys else otherwise

    given = {"value", "within", "factor", "at_least", "at_most"}.intersection(keys)
    if given and given <= {"at_least", "at_most"}:
        low, high = number("at_least", -inf), number("at_most", inf)
        if low > high:
            raise place.error(f'the target "{name}" has `at_least` above `at_most`. Swap them, or correct one.')
        return low, high, 0
    if given not in ({"value"}, {"value", "within"}, {"value", "factor"}):
        forms = "a `value`, alone or with `within` or `factor`; or else `at_least`, `at_most` or both"
        raise place.error(f'the target "{name}" needs {forms}.')
    value, within = number("value"), keys.get("within")
    if "factor" in keys:
        factor = number("factor", limits=Range(1, None))
        low, high = sorted((value / factor, value * factor))
        return low, high, 0 if value else tolerance
    if isinstance(within, str) and within.rstrip().endswith("%"):
        tolerance = convert(float, within.rstrip("% "), f"{name}.within", place / "within", Range(0, None)) / 100
    elif "within" in keys:
        half = number("within", limits=Range(0, None))
        return value - half, value + half, 0
    half = tolerance * abs(value)
    return value - half, value + half, 0 if value else tolerance


def by_run(results: Results) -> pl.DataFrame:
    """Return a table of the results that calibration targets can refer to, with a row for each run.

    It has the summary statistics, and a total for each category of payment in the ledger, in a column such as
    "ledger.food". The totals leave out step 0, when the village is set up.
    """
    summary = results["summary"].sort("run")
    if "ledger" not in results:
        return summary
    flows = results.scan("ledger").filter(pl.col("step") > 0).with_columns(category=LEDGER + pl.col("category"))
    totals = flows.group_by("run", "category").agg(pl.col("amount").sum()).collect()
    wide = totals.pivot("category", index="run", values="amount")
    joined = summary.join(wide, on="run", how="left", maintain_order="left")
    return joined.with_columns(pl.col(name).fill_null(0) for name in wide.columns[1:])


def statistics_of_run(job: Job, scenario: object, results: Results) -> dict[str, Any]:
    """Return one run's numeric statistics and ledger totals, by name."""
    rows = by_run(results).drop("run", "replicate", "seed").select(~pl.selectors.string()).to_dicts()
    return rows[0] if rows else {}
