"""Results that an earlier version stored open whole. Never rewrite a folder in stored/: add one for a new format."""

import json
from pathlib import Path

import polars as pl
import pytest

import ecs_village as ev
from ecs_village.output.folders import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")
FOLDERS = sorted(STORED.glob("format-*/*"))
each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}-{folder.name}")


def test_every_format_so_far_has_a_run_and_a_sweep():
    wanted = {STORED / f"format-{n + 1}" / kind for n in range(FORMAT_VERSION) for kind in ("run", "sweep")}
    assert wanted <= set(FOLDERS)


@each_folder
def test_every_stored_row_and_column_is_read(folder):
    results = ev.read_results(folder)
    tables = [path for path in folder.iterdir() if path.is_dir()]
    assert {"summary", "events"} <= {table.name for table in tables} <= set(results)
    for table in tables:
        stored = pl.concat(map(pl.read_parquet, sorted(table.glob("*.parquet"))))
        assert results[table.name].select(stored.columns).equals(stored), table.name
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert results.manifest["scenario"] == manifest["scenario"]


@each_folder
def test_the_stored_scenario_still_loads(folder):
    stored = ev.read_results(folder).manifest["scenario"]
    scenario = ev.load_scenario(stored)
    assert scenario.steps == stored["steps"]
    assert scenario.value("population.households") == 3


@pytest.mark.slow
def test_a_stored_scenario_takes_the_first_releases_value_for_a_parameter_that_it_lacks():
    stored, key = ev.read_results(STORED / "format-1" / "run"), "careers.junctures.other_salaried_job.graduates"
    scenario = ev.load_scenario(stored.manifest["scenario"])
    assert scenario.parameters.careers == ev.load_scenario("nepal/v0.1").parameters.careers and scenario.value(key)
    summary = ev.Simulation(scenario).run()["summary"].select(stored["summary"].columns)
    assert summary.row(0) == pytest.approx(stored["summary"].row(0))
    assert not ev.load_scenario(ev.load_scenario("nepal/baseline").to_dict()).value(key)


@pytest.mark.slow
@each_folder
def test_they_can_be_reported_and_exported(folder, tmp_path):
    results = ev.read_results(folder)
    ev.report(results, tmp_path / "report.html")
    assert "ever in debt" in (tmp_path / "report.html").read_text(encoding="utf-8")
    results.export(tmp_path / "csv")
    assert pl.read_csv(tmp_path / "csv" / "summary.csv")["population"].to_list() == [*results["summary"]["population"]]


def test_a_stored_sweep_can_be_compared():
    results = ev.read_results(STORED / "format-1" / "sweep")
    cash = dict(results["summary"].group_by("earthquake.enabled").agg(pl.mean("household_cash")).rows())
    effect = ev.compare(results)["effects"].filter(statistic="household_cash")
    assert cash[True] != cash[False]
    assert effect["effect"].item() == pytest.approx(cash[True] - cash[False])
