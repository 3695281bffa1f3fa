"""The Nepal model's sensitivities against the significant cells of its paper's Table 8."""

import pytest
import table8_nepal
from table8_nepal import FACTOR, FITTED, PREDICTED

import ecs_village as ev

pytestmark = [pytest.mark.findings, pytest.mark.slow]
REPLICATES = 40


@pytest.fixture(scope="module")
def ours():
    """The manual has 200 replicates of every group. These are its first few, for the groups that have such a cell."""
    whole = ev.load_scenario("nepal/sensitivity").to_dict()["sensitivity"]
    wanted = {group for _, group, _ in table8_nepal.significant(FITTED | PREDICTED)}
    groups = {name: ranges for name, ranges in whole.items() if name in wanted}
    study = {"extends": "nepal/baseline", "record": {"every": "never"}, "replicates": REPLICATES, "sensitivity": groups}
    return table8_nepal.changes_of(ev.sensitivity(study))


@pytest.mark.parametrize(("half", "cells", "met"), [(FITTED, 10, 10), (PREDICTED, 19, 16)], ids=["fitted", "predicted"])
def test_the_significant_cells_have_the_papers_sign_and_mostly_its_size(ours, half, cells, met):
    """`met` is the manual's count. Fewer replicates may put a cell or two that is near the limit on its other side."""
    ratios = list(table8_nepal.ratios(ours, half).values())
    assert len(ratios) == cells and min(ratios) > 0
    assert sum(1 / FACTOR <= ratio <= FACTOR for ratio in ratios) >= met - 2


def test_day_to_day_expenses_matter_most_to_debt(ours):
    sizes = {key[1:]: abs(change) for key, (change, _) in ours.items() if key[0] == "household_loans"}
    assert {group for group, _ in sorted(sizes, key=sizes.get)[-2:]} == {"day_to_day_expenses"}
