"""Fit the Nepal model's default mortality, marriage and birth curves, and print each one's parameters and error.

    python tools/fits/fit_nepal_curves.py MORTALITY.csv NEVER_MARRIED.csv

MORTALITY.csv has the columns sex, age_start, mx_2010_2015 and mx_2015_2020: Nepal's central death rates in the UN's
World Population Prospects 2019. NEVER_MARRIED.csv has area, sex, age_start and share_never_married, from Nepal's
2011 census (Central Bureau of Statistics); the rows whose area is "Nepal" are used.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import brentq, least_squares

from ecs_village.systems.nepal.curves import Mortality, Waiting

Floats = NDArray[np.float64]

WHO_LIFE_EXPECTANCY_2015 = {"female": 70.5, "male": 67.5}
CENSUS_MEAN_AGE_AT_MARRIAGE = {"female": 20.6, "male": 23.8}
AGES = np.linspace(0, 110, 11_001)


def fit_mortality(table: pl.DataFrame, sex: str) -> None:
    """A Siler curve through the survivors of a life table that is interpolated to WHO's life expectancy."""
    rows = table.filter(pl.col("sex") == sex)
    band = np.searchsorted(rows["age_start"].to_numpy(), AGES[:-1], side="right") - 1

    def survivors(weight: float) -> Floats:
        rates = (1 - weight) * rows["mx_2010_2015"].to_numpy() + weight * rows["mx_2015_2020"].to_numpy()
        hazard: Floats = np.concatenate([[0], np.cumsum(rates[band] * np.diff(AGES))])
        return np.exp(-hazard)

    target = survivors(brentq(lambda w: np.trapezoid(survivors(w), AGES) - WHO_LIFE_EXPECTANCY_2015[sex], -1, 2))

    def curve(logs: Floats) -> Mortality:
        names = ("infant", "infant_decline", "background", "senescent", "senescent_growth")
        return Mortality(**{name: float(f"{x:.4g}") for name, x in zip(names, np.exp(logs), strict=True)}, table=None)

    guess = np.log([0.06, 2, 0.001, 3e-5, 0.1])
    fitted = curve(least_squares(lambda logs: (curve(logs).remaining(AGES) - target)[::100], guess, diff_step=1e-3).x)
    error = np.abs(fitted.remaining(AGES) - target)[::100].max()
    expectancy = np.trapezoid(fitted.remaining(AGES), AGES)
    print(f"mortality.{sex}: {fitted}\n  life expectancy {expectancy:.2f}; largest error in survival {error:.4f}")


def fit_marriage(table: pl.DataFrame, sex: str) -> None:
    """A gamma wait from the earliest age, against the share never married in each five-year band up to 50."""
    rows = table.filter(pl.col("area") == "Nepal", pl.col("sex") == sex, pl.col("age_start") < 50)
    bands = rows["age_start"].to_numpy()[:, None] + np.linspace(0.05, 4.95, 50)

    def curve(x: Floats) -> Waiting:
        return Waiting(earliest=14, latest=50, mean=x[0], sd=x[1], never=x[2])

    def errors(x: Floats) -> Floats:
        return curve(x).remaining(bands).mean(axis=1) - rows["share_never_married"].to_numpy()  # type: ignore[no-any-return]

    best = np.round(least_squares(errors, [CENSUS_MEAN_AGE_AT_MARRIAGE[sex], 4, 0.015]).x, 3)
    print(f"marriage.{sex}: {curve(best)}\n  largest error in a band's share {np.abs(errors(best)).max():.4f}")


def fit_births() -> None:
    """Karkee and Lee (2016, abstract): 39% of first births within 12 months of marriage; later intervals with a mean
    of 44.9 months and an SD of 21.8, 23% of them within 24 months."""
    nine_months = 0.75

    def first(mean: float) -> Waiting:
        # One figure fixes one parameter. The shape is assumed: that of the later intervals would need a mean so
        # short that almost nobody waited two years, so the SD is 1.5 times the mean wait past nine months.
        return Waiting(earliest=nine_months, latest=9.78, mean=mean, sd=1.5 * (mean - nine_months))

    mean = round(brentq(lambda mean: 1 - float(first(mean).remaining(np.array(1.0))) - 0.39, 0.9, 6), 3)
    print(f"fertility.first_birth: {first(mean)}\n  within 12 months {1 - first(mean).remaining(np.array(1.0)):.3f}")

    def figures(x: Floats) -> Floats:
        curve = Waiting(earliest=nine_months, latest=9.86, mean=x[0], sd=x[1])
        months = 12 * np.array([curve.draw(u) for u in np.linspace(0.0005, 0.9995, 1000)], dtype=float)
        return np.array([months.mean(), months.std(), 100 * (1 - curve.remaining(np.array(2.0)))])

    best = np.round(least_squares(lambda x: figures(x) - [44.9, 21.8, 23], [3.7, 1.9], diff_step=1e-3).x, 2)
    print(f"later births: mean={best[0]}, sd={best[1]}\n  mean, SD and % within 24 months: {figures(best).round(1)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mortality", type=Path)
    parser.add_argument("never_married", type=Path)
    paths = parser.parse_args()
    for sex in ("female", "male"):
        fit_mortality(pl.read_csv(paths.mortality), sex)
        fit_marriage(pl.read_csv(paths.never_married), sex)
    fit_births()


if __name__ == "__main__":
    main()
