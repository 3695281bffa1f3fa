"""Writing results, reading them back, and never losing anything else in the folder."""

import json
from contextlib import suppress

import polars as pl
import pytest
from toy_model import Script, hire, homes, toy

import ecs_village as ev


def run(wage=5, seed=1, **keys):
    sim = toy(seed=seed, **keys)
    hire(sim, homes(sim)[0], wage)
    return sim.run()


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture(scope="module")
def results():
    return run()


@pytest.fixture
def out(tmp_path, results):
    results.write(tmp_path / "out")
    return tmp_path / "out"


def edit_manifest(out, edit):
    path = out / "manifest.json"
    manifest = json.loads(path.read_text())
    edit(manifest)
    path.write_text(json.dumps(manifest))


@pytest.mark.parametrize("name", ["deep/er/out", "run [1]*", "नतिजा 2", "rate=0.1"])
def test_results_read_back_as_they_were_written(tmp_path, results, name):
    results.write(str(tmp_path / name))
    stored = ev.read_results(str(tmp_path / name))
    assert stored == results
    assert [stored[table].schema for table in stored] == [results[table].schema for table in results]


def test_the_layout_is_a_manifest_and_a_folder_of_parquet_for_each_table(out, results):
    assert {path.name for path in out.iterdir()} == {"manifest.json", "accounts", "events", "ledger", "summary"}
    for table in results:
        assert pl.read_parquet(out / table / "*.parquet").equals(results[table])
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seeds"], manifest["scenario"]["steps"]) == (1, [1], 10)
    assert manifest["versions"]["polars"] == pl.__version__


def test_scan_is_lazy(results):
    assert results.scan("ledger").select(pl.col("amount").sum()).collect().item() == 50


def test_changing_a_table_does_not_change_the_results(results):
    results["ledger"].drop_in_place("amount")
    assert "amount" in results["ledger"].columns


def test_an_unknown_table_is_refused_with_the_reason(results):
    with pytest.raises(ev.VillageError, match='Did you mean "ledger"'):
        results["leger"]
    with pytest.raises(ev.VillageError, match="never"):
        run(record={"every": "never"})["ledger"]
    assert results.get("leger") is None


def test_results_are_not_overwritten_unless_asked(out):
    before = contents(out)
    with pytest.raises(ev.VillageError, match="overwrite"):
        run(6).write(out)
    assert contents(out) == before


def test_overwriting_leaves_nothing_of_the_old_results(out):
    new = run(6, record={"every": "never"})
    new.write(out, overwrite=True)
    assert {path.name for path in out.iterdir()} == {"manifest.json", "events", "summary"}
    assert ev.read_results(out) == new


def test_overwriting_keeps_the_users_other_files(out):
    mine = [put(out / name) for name in ("notes.txt", "ledger/chart.png", "survey/part-00000.parquet", "a.parquet")]
    run(6, record={"every": "never"}).write(out, overwrite=True)
    assert [path.read_text() for path in mine] == ["mine"] * 4


@pytest.mark.parametrize("name", ["cleaned.parquet", "part-time-workers.parquet", "part-00000 copy.parquet"])
def test_a_users_parquet_file_among_the_results_is_never_lost(out, name):
    mine = put(out / "ledger" / name)
    with suppress(ev.VillageError):
        run(6).write(out, overwrite=True)
    assert mine.exists()


@pytest.mark.parametrize("name", ["manifest.json", "ledger", "events/part-0.parquet"])
def test_a_folder_of_something_else_is_refused_even_with_overwrite(tmp_path, results, name):
    put(tmp_path / name, '{"name": "my web app"}')
    before = contents(tmp_path)
    with pytest.raises(ev.VillageError, match=r"another folder|elsewhere"):
        results.write(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_manifest_that_lists_a_file_outside_its_tables_does_not_get_it_deleted(out, results):
    mine = put(out.parent / "survey.parquet")
    edit_manifest(out, lambda manifest: manifest["tables"]["ledger"].append("../../survey.parquet"))
    with suppress(ev.VillageError):
        results.write(out, overwrite=True)
    assert mine.exists()


@pytest.mark.parametrize("name", ["notes.txt", "notes.txt/out"])
def test_a_file_is_no_place_for_results(tmp_path, results, name):
    mine = put(tmp_path / "notes.txt")
    with pytest.raises(ev.VillageError, match="is a file"):
        results.write(tmp_path / name, overwrite=True)
    assert mine.read_text() == "mine"


def test_a_write_that_fails_leaves_the_old_results_whole(out, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError("No space left on device")

    before, new = contents(out), run(6)
    monkeypatch.setattr(pl.DataFrame, "write_parquet", full_disk)
    with pytest.raises(ev.VillageError, match="No space left"):
        new.write(out, overwrite=True)
    assert contents(out) == before


def test_stored_results_can_be_copied_or_written_over_themselves(out, tmp_path, results):
    stored = ev.read_results(out)
    stored.write(tmp_path / "copy")
    stored.write(out, overwrite=True)
    assert stored == ev.read_results(out) == ev.read_results(tmp_path / "copy") == results


def test_open_results_do_not_turn_into_those_that_overwrite_them(out):
    stored = ev.read_results(out)
    run(6, seed=2).write(out, overwrite=True)
    with suppress(ev.VillageError):
        assert stored["summary"]["seed"].to_list() == stored.manifest["seeds"] == [1]


def test_open_results_survive_a_change_of_working_folder(out, results, monkeypatch):
    monkeypatch.chdir(out.parent)
    stored = ev.read_results("out")
    monkeypatch.chdir(out)
    assert stored == results


@pytest.mark.parametrize("name", ["nowhere", ".", "out/manifest.json", "out/ledger"])
def test_a_place_without_results_is_refused(out, name):
    with pytest.raises(ev.VillageError, match="no results"):
        ev.read_results(out.parent / name)


@pytest.mark.parametrize("text", ["", '{"format_version": 1, "tab', "[]", "null", '{"format_version": "one"}'])
def test_a_manifest_that_cannot_be_read_is_reported_as_damaged(out, text):
    put(out / "manifest.json", text)
    with pytest.raises(ev.VillageError, match=r"manifest\.json is damaged"):
        ev.read_results(out)


@pytest.mark.parametrize(
    "damage",
    [
        lambda manifest: manifest.pop("tables"),
        lambda manifest: manifest.pop("scenario"),
        lambda manifest: manifest["tables"].update(ledger=None),
        lambda manifest: manifest["tables"].update(ledger=[]),
        lambda manifest: manifest["tables"].update({"../elsewhere": []}),
    ],
    ids=["no tables", "no scenario", "null for files", "no files", "a table outside"],
)
def test_a_manifest_with_a_part_missing_is_reported_as_damaged(out, damage):
    edit_manifest(out, damage)
    with pytest.raises(ev.VillageError, match=r"manifest\.json is damaged"):
        ev.read_results(out)


def test_results_of_a_newer_format_are_neither_read_nor_overwritten(out, results):
    edit_manifest(out, lambda manifest: manifest.update(format_version=99))
    before = contents(out)
    with pytest.raises(ev.VillageError, match=r"version 99.*Upgrade"):
        ev.read_results(out)
    with pytest.raises(ev.VillageError, match="version 99"):
        results.write(out, overwrite=True)
    assert contents(out) == before


def test_a_missing_or_truncated_file_is_reported(out):
    (file,) = (out / "ledger").iterdir()
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(ev.VillageError, match="ledger"):
        ev.read_results(out)["ledger"]
    file.unlink()
    with pytest.raises(ev.VillageError, match="missing"):
        ev.read_results(out)


def recording(action):
    sim = toy(2)
    sim.add_system(Script(action))
    return sim.run()


def test_a_system_can_keep_a_table_of_its_own(tmp_path):
    recording(lambda sim: sim.record("rain", mm=[0, 1, 2.5][sim.clock.step])).write(tmp_path)
    rain = ev.read_results(tmp_path)["rain"]
    assert rain.columns == ["run", "step", "date", "mm"]
    assert rain.select("step", "mm").rows() == [(1, 1), (2, 2.5)]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda sim: sim.record("ledger", mm=1), "cannot record"),
        (lambda sim: sim.record("../rain", mm=1), "cannot record"),
        (lambda sim: sim.record("rain", step=1), "filled by the engine"),
        (lambda sim: sim.record("rain", mm=[1] if sim.clock.step == 1 else {"a": 1}), '"mm" of "rain" has held'),
    ],
)
def test_a_faulty_table_of_a_systems_own_is_refused(action, cause):
    with pytest.raises(ev.VillageError, match=cause):
        recording(action)
