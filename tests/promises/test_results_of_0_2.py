"""What release 0.2 stored still opens whole, and can be analysed. Commit 6197f10 wrote these folders."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import ecs_village as ev

STORED = Path(__file__).with_name("stored") / "release-0.2"
FOLDERS = "run", "sweep", "impact", "impact/impact", "calibration/waves/wave-1"


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_every_stored_table_and_the_manifest_are_read_unchanged(name):
    folder = STORED / name
    results, tables = ev.read_results(folder), {file.parent for file in folder.glob("*/*.parquet")}
    assert len(tables) >= 8 and {table.name for table in tables} <= set(results)
    for table in tables:
        stored = pl.concat(map(pl.read_parquet, sorted(table.glob("*.parquet"))))
        assert results[table.name].select(stored.columns).equals(stored), table.name
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["versions"]["ecs-village"] == "0.2.0"
    kept = {key: value for key, value in manifest.items() if not key.endswith("tables")}  # Those index the folder.
    assert {key: results.manifest[key] for key in kept} == kept


def test_the_runs_scenario_gives_its_tables_again():
    stored = ev.read_results(STORED / "run")
    again = ev.Simulation(stored.manifest["scenario"]).run()
    for name in ("households", "ledger", "summary"):
        assert again[name].select(stored[name].columns).equals(stored[name]), name


@pytest.mark.slow
def test_the_sweeps_arms_can_be_compared_and_loaded():
    results = ev.read_results(STORED / "sweep")
    cash = dict(results["summary"].group_by("arm").agg(pl.mean("household_cash")).rows())
    effect = ev.compare(results)["effects"].filter(statistic="household_cash")["effect"].item()
    assert effect == pytest.approx(cash["quake"] - cash["usual"]) and effect < 0
    arms = ev.load_scenario(results.manifest["scenario"]).arms
    assert {name: arm.value("earthquake.enabled") for name, arm in arms.items()} == {"usual": False, "quake": True}


def test_the_impact_still_tells_its_answer_and_its_runs_give_the_same_effect():
    stored = ev.read_results(STORED / "impact" / "impact")
    assert "-27,200" in str(stored)
    effects = (
        found["groups"].filter(measure="net_finances", group="all")["effect"].item()
        for found in (stored, ev.impact(STORED / "impact"))
    )
    assert next(effects) == pytest.approx(next(effects))


def test_the_calibrations_fitted_file_has_its_values_and_its_sets():
    fitted = ev.load_scenario(STORED / "calibration" / "fitted.yaml")
    tried = ev.read_results(STORED / "calibration" / "waves" / "wave-1")["summary"]["income.labour_wage"]
    assert fitted.value("income.labour_wage") == 494
    assert set(fitted.uncertainty["income.labour_wage"]) == set(tried)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run", "sweep", "impact/impact"])
def test_they_can_be_reported_and_exported(name, tmp_path):
    results = ev.read_results(shutil.copytree(STORED / name, tmp_path / "copy"))
    assert "three households" in ev.report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    if name != "run":  # A single run has a brief only while the code that made it is unchanged.
        assert "three households" in ev.report(results, tmp_path / "brief.html", brief=True).read_text(encoding="utf-8")
    results.export(tmp_path / "csv")
    assert pl.read_csv(tmp_path / "csv" / "households.csv").height == results["households"].height
