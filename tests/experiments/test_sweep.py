import os
import pty
import shutil
import sys
from contextlib import suppress

import polars as pl
import pytest
import small_study
from small_study import RUNS, contents, edit

import ecs_village as ev

study, undisturbed, village = small_study.study, small_study.undisturbed, small_study.village


@pytest.mark.slow
def test_every_arm_has_the_same_seeds_and_so_the_same_luck(undisturbed):
    summary = undisturbed["summary"]
    assert summary.select("run", "replicate", "rate").rows() == [(n, n // 2, n % 2 + 1.0) for n in range(RUNS)]
    low, high = summary.partition_by("rate")
    assert low["seed"].to_list() == high["seed"].to_list() == undisturbed.manifest["seeds"]
    assert low["seed"].n_unique() == low["cash"].n_unique() == 3
    assert high["cash"].to_list() == pytest.approx((2 * low["cash"]).to_list())


@pytest.mark.slow
def test_neighbouring_seeds_share_no_replicates(study, undisturbed):
    assert not set(study.sweep({"seed": 2})["summary"]["seed"]) & set(undisturbed["summary"]["seed"])


@pytest.mark.slow
def test_a_nepal_run_is_reproduced_alone_from_its_row_of_the_summary(tmp_path, village):
    file = tmp_path / "small.yaml"
    file.write_text(
        "{extends: nepal/baseline, steps: 5, parameters: {population.households: 2}, replicates: 2,\n"
        " vary: {crops.variability: [status_quo, high], income.labour_wage: [300, 612.5]}}"
    )
    swept = ev.sweep(file, workers=2)
    row = swept["summary"].row(7, named=True)
    settings = {key: row[key] for key in ("crops.variability", "income.labour_wage")}
    assert settings == {"crops.variability": "high", "income.labour_wage": 612.5}
    options = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    assert village("run", file, "--seed", row["seed"], *options, "--out", tmp_path / "alone")[0] == 0
    in_python = ev.Simulation(ev.load_scenario(file).override(settings), seed=row["seed"]).run()
    for alone in (in_python, ev.read_results(tmp_path / "alone")):
        assert list(alone) == list(swept)
        for name in alone:
            table = alone[name].drop("run", "replicate", strict=False)
            assert swept[name].filter(run=7).select(table.columns).equals(table), name


@pytest.mark.slow
def test_more_replicates_run_only_the_new_ones(study, undisturbed):
    study.sweep({"replicates": 2})
    study.sweep()
    assert study.runs_started(after=4) == [2, 3, 4, 5]  # The last finished run of each rate is made again.
    study.check_tables(undisturbed)
    study.sweep()
    assert len(study.started()) == RUNS + 4


@pytest.mark.slow
def test_a_run_that_raises_is_recorded_and_tried_again_next_time(study, undisturbed, village):
    fault = study.tell("raise", 3)
    code, _, errors = village(*study.arguments, "--workers", 2)
    seed = undisturbed["summary"]["seed"][3]
    assert code == 1
    assert "1 of 6 runs failed" in errors and f"seed {seed}: ValueError: the well is dry" in errors
    with pytest.warns(ev.VillageWarning, match="only 5 of 6 runs have finished, and 1 failed"):
        results = ev.read_results(study.out)
    assert results["summary"].equals(undisturbed["summary"].remove(run=3))
    (failure,) = results["failures"].to_dicts()
    assert (failure["run"], failure["seed"], failure["rate"]) == (3, seed, 2)
    assert 'wages.py", line' in failure["traceback"] and "At step 2, in Obey" in failure["traceback"]
    with pytest.warns(ev.VillageWarning, match="1 of 6 runs failed"):
        assert study.sweep()["failures"].height == 1
    fault.unlink()
    assert village(*study.arguments, "--workers", 2)[0] == 0
    assert study.runs_started(after=RUNS) == [3, 3, 4, 4, 5, 5]
    study.check_tables(undisturbed)


def test_asking_for_the_summary_when_every_run_failed_says_so(study):
    edit(study.model, "PAY = 10", "PAY = None")
    with pytest.warns(ev.VillageWarning, match="6 of 6 runs failed"):
        results = study.sweep()
    with pytest.raises(ev.VillageError, match="only 0 of 6 runs have finished, and 6 failed"):
        results["summary"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("file", "steps: 3", "steps: 4", '"steps" was 3 there, and is 4 here'),
        ("file", "steps: 3", "steps: 3\nseed: 2", '"seed" was 1 there'),
        ("file", "steps: 3", "steps: 3\nparameters: {homes: 3}", '"homes" was 2 there'),
        ("file", "[1, 2]", "[2, 1]", '"vary" differs'),
        ("file", '"wages:Work", ', "", '"systems" differs'),
        ("file", "replicates: 3", "replicates: 2", "a larger sweep, of 6 runs, while this one has 4"),
        ("model", "PAY = 10", "PAY = 11", "before your own systems' code changed"),
        ("model", "PAY * sim", "PAY + sim", "before your own systems' code changed"),
    ],
)
def test_a_changed_study_is_refused_and_nothing_is_touched(study, village, file, old, new, cause):
    study.sweep()
    before = contents(study.out)
    edit(getattr(study, file), old, new)
    code, _, errors = village(*study.arguments)
    assert code == 2 and cause in errors and "--overwrite" in errors
    assert contents(study.out) == before


@pytest.mark.slow
def test_a_study_continues_after_it_is_moved_and_commented(study, undisturbed):
    edit(study.model, "PAY = 10", "PAY = 10\nHERE = Path(__file__).parent")
    edit(study.model, "        for number in", "        assert HERE.is_dir()\n        for number in")
    study.sweep({"replicates": 2})
    edit(study.model, "class Work(ev.System):", "# Paid by the day.\n\nclass Work(ev.System):  # see the survey")
    edit(study.file, "steps: 3", "steps: 3\ndescription: Wages")
    study.file = shutil.move(study.folder, study.folder.with_name("moved")) / "study.yaml"
    study.out = study.out.rename(study.out.with_name("kept"))
    study.sweep()
    assert study.runs_started(after=4) == [2, 3, 4, 5]  # The last finished run of each rate is made again.
    study.check_tables(undisturbed)


@pytest.mark.slow
def test_a_single_runs_folder_is_refused_until_told_to_overwrite(study, undisturbed, village):
    ev.Simulation(study.file).run().write(study.out)
    before = contents(study.out)
    code, _, errors = village(*study.arguments)
    assert code == 2 and "holds a single run's results" in errors
    assert contents(study.out) == before
    assert village(*study.arguments, "--workers", 2, "--overwrite")[0] == 0
    study.check_tables(undisturbed)


@pytest.mark.slow
def test_overwriting_replaces_every_run_and_keeps_the_users_files(study, undisturbed):
    study.sweep({"replicates": 4, "homes": 1})
    own = [study.out / name for name in ("notes.txt", "summary/notes.txt", "figures/run-0000001.parquet")]
    for file in own:
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    assert study.sweep(overwrite=True) == undisturbed
    assert [file.read_text() for file in own] == ["mine"] * 3


@pytest.mark.parametrize("name", ["summary/mine.parquet", "manifest.json"])
def test_overwriting_refuses_a_users_file_that_is_in_the_way(study, village, name):
    (study.out / name).parent.mkdir(parents=True)
    (study.out / name).write_text("{}")
    before = contents(study.out)
    code, _, errors = village(*study.arguments, "--overwrite")
    assert code == 2 and name in errors
    assert contents(study.out) == before


@pytest.mark.slow
def test_a_table_that_differs_between_runs_is_one_table_to_any_reader(study):
    record = 'sim.record("draws", luck=sim.rng("weather").random())'
    uneven = """if sim.parameters.rate == 2:
            sim.record("sales", price=2.5, buyer="trader")
            sim.record("floods", depth=1)
        else:
            sim.record("sales", price=1)"""
    edit(study.model, record, uneven)
    study.sweep({"replicates": 2})
    results = study.sweep()
    assert study.runs_started() == sorted([*range(RUNS), 2, 3])
    assert results["floods"]["run"].unique().to_list() == [1, 3, 5]
    assert results["sales"].filter(step=1).select("price", "buyer").rows() == [(1.0, None), (2.5, "trader")] * 3
    assert results["sales"].schema["price"] == pl.Float64
    study.check_tables(results)


def test_a_varied_key_cannot_share_its_name_with_a_statistic(study, village):
    edit(study.model, "    def summarise", '    statistics = {"rate": ev.Statistic("Wages paid")}\n\n    def summarise')
    code, _, errors = village(*study.arguments)
    assert code == 2 and '"rate" is varied, but the results have another column of that name' in errors
    assert not study.out.exists()


def test_a_warning_in_every_run_is_given_once(study):
    edit(study.model, "PAY = 10", "PAY = 10\nimport warnings")
    edit(study.model, "        for number in", '        warnings.warn("odd", ev.VillageWarning)\n        for number in')
    with pytest.warns(ev.VillageWarning) as caught:
        study.sweep()
    assert [str(warning.message) for warning in caught] == ["odd"]


def test_workers_follow_the_working_directory(study, undisturbed, monkeypatch):
    edit(study.model, "PAY * sim", 'int(Path("pay.txt").read_text()) * sim')
    (study.folder / "pay.txt").write_text("10")
    monkeypatch.chdir(study.folder)
    assert study.sweep() == undisturbed


@pytest.mark.slow
def test_progress_is_shown_on_a_terminal_only(study, village, monkeypatch):
    assert village(*study.arguments, "--workers", 2)[::2] == (0, "")
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    with open(terminal, "w") as errors, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", errors)
        study.sweep({"replicates": 4})
    shown = b""
    with open(screen, "rb", buffering=0), suppress(OSError):  # Linux ends a closed terminal's output with an error
        while text := os.read(screen, 4096):
            shown += text
    assert b"Running" in shown and b"6/8" in shown and b"8/8" in shown


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}])
def test_a_mistaken_choice_of_workers_is_refused(study, options):
    with pytest.raises(ev.VillageError, match="number of workers"):
        study.sweep(**options)
    assert not study.out.exists()


@pytest.mark.slow
def test_the_tables_do_not_depend_on_the_number_of_workers(study, undisturbed):
    study.sweep(workers=1)
    assert len({process for _, process in study.started()}) == 1
    study.check_tables(undisturbed)
