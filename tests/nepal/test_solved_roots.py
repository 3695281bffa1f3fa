"""The roots that are stored for the paper's values are those that SciPy's solver finds."""

import pytest
from hamlet import baseline
from pytest import approx

from ecs_village.systems.nepal.destinies import SOLVED_CENTRES, desired_children_shares, solve_centre
from ecs_village.systems.nepal.yields import SOLVED_SHAPES, beta_shape, solve_beta_shape

TOLERANCE = 4e-12  # twice the solver's own, since another platform may round differently


def test_every_stored_shape_is_the_solvers():
    crops = baseline().parameters.crops
    intervals = {*crops.subsistence_half_yield_years.values(), *crops.cash_half_yield_years.values()}
    assert approx({years: solve_beta_shape(years) for years in intervals}, abs=TOLERANCE) == SOLVED_SHAPES


def test_every_stored_centre_is_the_solvers():
    spread = baseline().parameters.fertility.spread
    assert approx({(rate, spread): solve_centre(rate, spread) for rate in (1.6, 2.1)}, abs=TOLERANCE) == SOLVED_CENTRES


def test_another_interval_is_solved_for():
    # Beta(1, 1) is uniform, so it falls below a quarter once in four years.
    assert beta_shape(4) == approx(1)


@pytest.mark.parametrize(("mean", "spread"), [(2.1, 0.85), (2.1, 1.2), (3.0, 0.85)])
def test_desired_children_have_the_mean_that_is_asked_for(mean, spread):
    assert sum(number * share for number, share in enumerate(desired_children_shares(mean, spread))) == approx(mean)
