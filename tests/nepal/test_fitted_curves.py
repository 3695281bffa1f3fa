"""The substitutes for Figs 5-8, against the published figures to which they were fitted."""

import numpy as np
import pytest
from hamlet import baseline
from pytest import approx

LUCK = (np.arange(2_000) + 0.5) / 2_000


def draws(curve, **bounds):
    """The years at evenly spaced draws, without those for whom it never happens."""
    return np.array([years for luck in LUCK if (years := curve.draw(luck, **bounds)) is not None])


@pytest.mark.parametrize(("sex", "expectancy"), [("male", 67.5), ("female", 70.5)])
def test_s5_life_expectancy_is_within_half_a_year_of_whos_figure_for_2015(sex, expectancy):
    ages = draws(baseline().value(f"mortality.{sex}"))
    assert len(ages) == len(LUCK)
    assert ages.mean() == approx(expectancy, abs=0.5)


@pytest.mark.parametrize(("sex", "mean_age"), [("male", 23.8), ("female", 20.6)])
def test_s5_the_mean_age_at_marriage_is_that_of_the_2011_census(sex, mean_age):
    ages = draws(baseline().value(f"marriage.{sex}"))
    assert ages.mean() == approx(mean_age, abs=0.25)
    assert len(ages) > 0.95 * len(LUCK)


def test_s4_39_percent_of_first_births_are_within_12_months_and_none_after_9_78_years():
    waits = draws(baseline().parameters.fertility.first_birth)
    assert len(waits) == len(LUCK)
    assert (waits <= 1).mean() == approx(0.39, abs=0.005)
    assert 9 < waits.max() <= 9.78


def test_s5_later_births_have_karkee_and_lees_mean_spread_and_share_within_24_months():
    # The bands' own means are assumed, and lie around this fitted one.
    scenario = baseline().override({"fertility.later_births.under_30.mean": 3.8})
    months = 12 * draws(scenario.parameters.fertility.later_births["under_30"])
    assert months.mean() == approx(44.9, abs=2)
    assert months.std() == approx(21.8, abs=3)
    assert (months <= 24).mean() == approx(0.23, abs=0.03)


def test_s5_older_mothers_wait_longer_and_none_more_than_9_86_years():
    curves = sorted(baseline().parameters.fertility.later_births.values(), key=lambda curve: curve.from_age)
    waits = [draws(curve) for curve in curves]
    assert [curve.from_age for curve in curves] == [0, 30, 40]
    assert waits[0].mean() < waits[1].mean() < waits[2].mean()
    assert max(wait.max() for wait in waits) <= 9.86


@pytest.mark.parametrize(("curve", "longest"), [("first_birth", 9.78), ("later_births.thirties", 9.86)])
def test_i5_no_birth_is_viable_once_the_papers_longest_wait_has_passed(curve, longest):
    waiting = baseline().value(f"fertility.{curve}")
    assert waiting.draw(0.5, after=longest - 1 / 365) is not None
    assert waiting.draw(0.5, after=longest + 1 / 365) is None


def test_i6_a_viable_age_at_death_is_drawn_from_the_curve_beyond_the_present_age():
    scenario = baseline().override({"mortality.male.table": [[0, 1], [60, 0.8], [80, 0.2], [100, 0]]})
    ages = draws(scenario.parameters.mortality.male, after=70)
    # Half are alive at 70, and 0.3 of that 0.5 die by 80.
    assert ages.min() == approx(70, abs=0.01)
    assert (ages < 80).mean() == approx(0.6, abs=0.001)


def test_i4_a_past_age_at_marriage_is_drawn_from_the_curve_before_a_limit():
    scenario = baseline().override({"marriage.female.table": [[0, 1], [16, 1], [20, 0.4], [28, 0]]})
    ages = draws(scenario.parameters.marriage.female, before=24)
    # 0.8 have married by 24, and 0.6 by 20.
    assert (ages.min(), ages.max()) == approx((16, 24), abs=0.01)
    assert (ages < 20).mean() == approx(0.75, abs=0.001)
