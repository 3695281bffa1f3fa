"""Results outlive an overwrite that fails, a damaged file and their own variable; and opening them runs no code."""

import errno
import gc
import json
import os
import pickle
import shutil
import warnings
from itertools import count
from pathlib import Path

import polars as pl
import pytest
import small_study

import ecs_village as ev

study, undisturbed, village = small_study.study, small_study.undisturbed, small_study.village


@pytest.mark.slow
@pytest.mark.parametrize("error", [KeyboardInterrupt(), PermissionError(errno.EACCES, "in use")])
def test_the_old_or_the_new_are_whole_at_every_instant_of_an_overwrite(study, tmp_path, monkeypatch, error):
    """A copy of the folder at an instant stands for a kill then."""
    old, new = (ev.Simulation(study.file, seed=seed).run() for seed in (1, 2))
    old.write(study.out)
    for failing in count():
        calls, replace = count(), os.replace

        def move(*paths, calls=calls, failing=failing, replace=replace):
            if next(calls) == failing:
                shutil.copytree(study.out, tmp_path / f"killed-{failing}")
                raise error
            replace(*paths)

        try:
            with monkeypatch.context() as patch:
                patch.setattr(os, "replace", move)
                new.write(study.out, overwrite=True)
            break
        except (KeyboardInterrupt, ev.VillageError):
            assert pl.read_parquet(study.out / "draws/*.parquet").equals(old["draws"])
            assert ev.read_results(study.out) == old == ev.read_results(tmp_path / f"killed-{failing}")
    assert failing > 2 * len(old) and ev.read_results(study.out) == new
    assert sorted(os.listdir(study.out)) == sorted([*new, "manifest.json"])


@pytest.mark.slow
def test_an_old_sweep_stays_until_every_new_run_has_finished(study, undisturbed, village):
    old = study.sweep({"homes": 1})["summary"]
    fault = study.tell("raise", 2)
    code, _, errors = village(*study.arguments, "--overwrite", "--workers", 2)
    assert code == 1 and "The old results stay" in errors
    assert ev.read_results(study.out)["summary"].equals(old)
    fault.unlink()
    study.sweep(overwrite=True)
    assert study.runs_started(after=12) == [2, 4, 5]
    study.check_tables(undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("table", ["ledger", "summary"])
@pytest.mark.parametrize(
    "damage", [lambda content: content[:100], lambda content: content[:8] + bytes(200) + content[208:]]
)
def test_a_damaged_file_is_named_and_its_run_is_made_again(study, undisturbed, village, tmp_path, table, damage):
    study.sweep()
    (file := study.out / table / "run-0000001.parquet").write_bytes(damage(file.read_bytes()))
    with pytest.raises(ev.VillageError, match=f"{file.name} is damaged"):
        ev.read_results(study.out)[table]
    code, _, errors = village("export", study.out, "--out", tmp_path / "csv")
    assert code == 2 and f"{file} is damaged" in errors
    study.sweep()
    study.check_tables(undisturbed)


@pytest.mark.slow
def test_results_without_a_folder_last_as_long_as_a_query_or_a_pickle(study, undisturbed):
    results = ev.sweep(study.file, workers=2)
    folder, query, saved = Path(results._chunks.folder.name), results.scan("draws").filter(run=1), pickle.dumps(results)
    del results
    gc.collect()
    assert query.collect().equals(undisturbed["draws"].filter(run=1))
    del query
    gc.collect()
    assert not folder.exists() and pickle.loads(saved) == undisturbed


@pytest.mark.slow
@pytest.mark.parametrize("make", [ev.sweep, lambda file: ev.Simulation(file).run()], ids=["sweep", "run"])
def test_a_temporary_folder_goes_without_a_warning(study, monkeypatch, make):
    """One would come whenever garbage is collected, in the middle of whatever the user is doing then."""
    monkeypatch.setattr("ecs_village.running.recorder._CHUNK_CELLS", 1)
    results = make(study.file)
    folder = Path(results._chunks.folder.name)
    with warnings.catch_warnings(record=True, action="always") as caught:
        del results
        gc.collect()
    assert not folder.exists() and [w for w in caught if folder.name in str(w.message)] == []


@pytest.mark.slow
def test_each_run_keeps_the_versions_that_made_it(study):
    study.sweep({"replicates": 2})
    manifest = json.loads((file := study.out / "manifest.json").read_text())
    now, manifest["versions"]["numpy"] = manifest["versions"]["numpy"], "2.0.1"
    file.write_text(json.dumps(manifest))
    with pytest.warns(ev.VillageWarning, match="not 2.0.1"):
        manifest = study.sweep().manifest
    assert (manifest["versions"]["numpy"], manifest["other_versions"][0]["numpy"]) == ("2.0.1", now)
    assert json.loads(pl.read_parquet_metadata(study.out / "summary/run-0000005.parquet")["versions"])["numpy"] == now


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("out", ["csv", "all.xlsx", "results"])
def test_a_full_disk_is_a_short_message_and_nothing_is_left(study, tmp_path, monkeypatch, out):
    results, make, late_errors = ev.Simulation(study.file).run(), Path.mkdir, []
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    gc.collect()
    monkeypatch.setattr("sys.unraisablehook", late_errors.append)

    def make_full(folder, *arguments, **options):
        make(folder, *arguments, **options)
        for name in ("draws.csv", "all.xlsx", "part-00000.parquet") if ".writing" in str(folder) else ():
            if not (folder / name).is_symlink():
                (folder / name).symlink_to("/dev/full")

    monkeypatch.setattr(Path, "mkdir", make_full)
    with pytest.raises(ev.VillageError, match=r"written( to)?: No space left on device\.$"):
        (results.write if out == "results" else results.export)(tmp_path / out)
    gc.collect()
    assert late_errors == [] and list(temporary.iterdir()) == []


def test_files_are_staged_in_a_folder_with_ordinary_permissions(study, tmp_path, monkeypatch):
    modes, replace = set(), os.replace
    monkeypatch.setattr(os, "replace", lambda a, b: (modes.add(Path(a).parent.stat().st_mode), replace(a, b)))
    (results := ev.Simulation(study.file).run()).write(study.out)
    results.export(tmp_path / "csv")
    assert modes == {study.out.stat().st_mode}


FIGURE = """
import ecs_village as ev, polars as pl
open({marker!r}, "w").close()
luck = ev.Series("Their luck", "draws", pl.col("luck").sum(), "")
"""


@pytest.mark.slow
def test_a_report_runs_no_module_until_it_is_trusted_as_it_now_is(study, village, tmp_path):
    ev.Simulation(study.file).run().write(study.out)
    (module := study.out / "extra.py").write_text(FIGURE.format(marker=str(marker := tmp_path / "ran")))
    manifest = json.loads((file := study.out / "manifest.json").read_text())
    manifest["scenario"]["model"]["figures"] = [f"{study.out}/extra:luck", "ecs_village.__main__:x"]
    file.write_text(json.dumps(manifest))

    def page(**options):
        marker.unlink(missing_ok=True)
        return ev.report(study.out, tmp_path / "r.html", overwrite=True, **options).read_text()

    assert page().count("add --trust") == 2 and not marker.exists()
    manifest["scenario"]["model"]["figures"].pop()
    file.write_text(json.dumps(manifest))
    assert "Their luck" in page(trust=True) and "Their luck" in page()
    module.write_text(module.read_text() + "# edited\n")
    assert "add --trust" in page() and not marker.exists()
