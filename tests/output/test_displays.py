"""What a notebook shows."""

from pathlib import Path

import pytest

import ecs_village as ev

STORED = Path(__file__).parents[1] / "promises" / "stored" / "format-1"
SHORT = {"steps": 150, "record.every": "month", "population.households": 4}


def test_a_run_shows_its_summary_in_words():
    page = ev.Simulation(ev.load_scenario("nepal/baseline").override(SHORT), seed=7).run()._repr_html_()
    assert "seed 7: 150 days" in page and "Households at the end" in page and "Tables: " in page


def test_a_scenario_shows_what_differs_and_keeps_its_text_as_text():
    source = {"extends": "nepal/baseline", "description": "<img> $5 or $6", "parameters": {"fertility.rate": 1.6}}
    page = ev.load_scenario(source)._repr_html_()
    assert "&lt;img&gt;" in page and "<img>" not in page and "$5" not in page
    assert "fertility.rate" in page and "finance.interest_rate" not in page


@pytest.mark.slow
def test_a_study_its_comparison_and_its_impact_show_their_findings():
    study = ev.load_scenario({"extends": "nepal/baseline", "replicates": 2, "vary": {"earthquake.enabled": [0, 1]}})
    results = ev.sweep(study.override(SHORT), workers=1)
    assert "4 runs" in results._repr_html_() and "earthquake.enabled = true" in results._repr_html_()
    assert "household_cash" in ev.compare(results)._repr_html_()
    page = ev.impact(results, by="land")._repr_html_()
    assert "lowest third" in page and "newly_in_debt" in page


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_the_first_releases_results_show(name):
    assert "<table>" in ev.read_results(STORED / name)._repr_html_()
