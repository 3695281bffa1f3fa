"""Money that a survey gives by the year, in thousands or twice over."""

from pathlib import Path

import polars as pl
import pytest

import ecs_village as ev

pytestmark = pytest.mark.slow


def village(heading, units=None, villagers=None):
    frame = pl.DataFrame({"household": ["A"], heading: [120]})
    table = {"file": frame, "columns": {"remittance": heading}, "units": units or {}}
    survey = {"households": table} | ({} if villagers is None else {"villagers": villagers})
    return ev.load_scenario({"extends": "nepal/baseline", "steps": 1, "parameters": {"population.survey": survey}})


def run(scenario):
    results = ev.Simulation(scenario).run()
    return results["ledger"].filter(category="remittance")["amount"].sum(), " ".join(results.manifest["notes"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Remittance per year", "1/12"),
        ("remit_last_12_months", "1/12"),
        ("Annual remittance (Rs '000)", "250/3"),
        ("Remittance (lakh)", "100000"),
        ("Remittance (USD/month)", "NUMBER"),
        ("Weekly remittance", "NUMBER"),
    ],
)
def test_a_heading_on_another_scale_is_noted(heading, factor):
    paid, notes = run(village(heading))
    assert paid == 120 and f"`units: {{remittance: {factor}}}`" in notes


@pytest.mark.parametrize("heading", ["Remittance (Rs/month)", "Remittance last month", "Remittance in 2000"])
def test_a_heading_on_our_scale_is_not(heading):
    assert "`units" not in run(village(heading))[1]


@pytest.mark.parametrize(("factor", "expected"), [("1/12", 10), (1000, 120_000), (1, 120)])
def test_units_multiply_money(factor, expected):
    paid, notes = run(village("Remittance per year", {"remittance": factor}))
    assert paid == expected and "`units" not in notes


@pytest.mark.parametrize("column", ["goats", "land_ropani"])
def test_units_do_not_multiply_a_count_or_land(column):
    with pytest.raises(ev.ScenarioError, match=f'cannot multiply "{column}"'):
        village("Remittance", {column: 2})


@pytest.mark.slow
def test_a_draft_converts_a_years_total_and_check_adds_it_up(command):
    Path("households.csv").write_text("household,Remittance per year,Loan (lakh)\nA,120000,1.5\nB,60000,0\n")
    assert command("new village.yaml --from households.csv")[0] == 0
    assert "150,000 of debt, 15,000 of remittances a month" in command("check village.yaml")[1].replace(";", ",")
    assert (
        ev.load_scenario(ev.load_scenario("village.yaml").to_dict()).to_dict()
        == ev.load_scenario("village.yaml").to_dict()
    )


@pytest.mark.parametrize(("career", "is_noted"), [("abroad", True), (None, True), ("farming", False)])
def test_a_remittance_beside_a_member_abroad_is_noted(career, is_noted):
    people = {"household": ["A", "A"], "sex": ["F", "M"], "age": [30, 32], "resident": [True, False]}
    roster = pl.DataFrame(people | {"career": ["farming", career]})
    assert ("on top of the salary" in run(village("Remittance", villagers=roster))[1]) == is_noted
