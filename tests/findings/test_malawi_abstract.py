"""The three findings in the abstract of Dobbie et al. (2018), on the manual's seeds, which the fit did not use."""

from statistics import mean, stdev

import check_malawi
import pytest
from scipy.stats import t as student

pytestmark = [pytest.mark.findings, pytest.mark.slow]
SEEDS = range(1, 9)


def is_clearly_positive(differences):
    """Return whether the 95% interval of some paired differences lies above zero."""
    values = list(differences)
    return mean(values) > student.ppf(0.975, len(values) - 1) * stdev(values) / len(values) ** 0.5


@pytest.fixture(scope="module")
def growing():
    return check_malawi.summaries(SEEDS, check_malawi.GROWTH)


@pytest.mark.parametrize("kind", ["farmer", "non_farm"])
def test_1_farming_and_non_farm_livelihoods_are_the_most_stable(growing, kind):
    assert is_clearly_positive(growing[f"{kind}_kept_type_percent"] - growing["labourer_kept_type_percent"])


@pytest.mark.parametrize("kind", ["farmer", "non_farm"])
def test_2_labourers_step_up_least_often(growing, kind):
    assert is_clearly_positive(growing[f"{kind}_stepped_up_percent"] - growing["labourer_stepped_up_percent"])


def test_2_labourers_lose_most_when_casual_work_is_scarce():
    effects = check_malawi.effects_of_scarce_ganyu(SEEDS)
    for kind in ("farmer", "non_farm"):
        assert is_clearly_positive(other - own for other, own in zip(effects[kind], effects["labourer"], strict=True))


def test_3_growth_and_variable_rain_lower_utilisation_and_stability():
    calm, stressed = (check_malawi.summaries(SEEDS, values) for values in ({}, check_malawi.STRESSES["Both"]))
    for score, least in (("utilisation", 5), ("stability", 3)):  # These are the sizes that the fit calls marked.
        fall = calm[score] - stressed[score]
        assert is_clearly_positive(fall) and fall.mean() >= least
