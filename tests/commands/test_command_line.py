import json
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import ecs_village as ev
from ecs_village.commands.main import main

SHORT = ("--set", "steps=31")


@pytest.fixture
def village(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", None)  # so that the command's own format is undone afterwards

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["ecs-village", *arguments])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return command


@pytest.mark.slow
def test_the_village_runs_for_fifteen_years_and_its_tables_are_written(tmp_path):
    arguments = ["-m", "ecs_village", "run", "nepal/earthquake", "--seed", "1", "--out", "out"]
    done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "seed 1: 5,475 days, 2015-01-01 to 2029-12-31" in done.stdout
    households = pl.read_parquet(tmp_path / "out/households/*.parquet")
    assert (households.filter(step=0).height, households["step"].max()) == (14, 5475)
    cash = households.filter(step=5475)["cash"].sum()
    assert re.search(rf"Cash at the end, without sons' accounts +{cash:,.0f} NPR", done.stdout)


@pytest.mark.slow
def test_the_command_gives_the_same_tables_as_python(village):
    assert (
        village("run", "nepal/baseline", "--seed", "7", *SHORT, "--set", "income.labour_wage=600", "--out", "o")[0] == 0
    )
    scenario = ev.load_scenario("nepal/baseline").override({"steps": 31, "income.labour_wage": 600})
    assert ev.read_results("o") == ev.Simulation(scenario, seed=7).run()
    assert json.loads(Path("o/manifest.json").read_text())["seeds"] == [7]


@pytest.mark.slow
def test_without_out_it_says_that_nothing_was_saved(village):
    code, output, _ = village("run", "nepal/baseline", *SHORT)
    assert (code, list(Path().iterdir())) == (0, [])
    assert "Nothing was saved" in output


@pytest.mark.slow
def test_results_are_replaced_only_when_asked(village):
    village("run", "nepal/baseline", *SHORT, "--out", "o")
    code, output, errors = village("run", "nepal/baseline", *SHORT, "--seed", "2", "--out", "o")
    assert (code, output, ev.read_results("o")["summary"]["seed"].item()) == (2, "", 1)
    assert "--overwrite" in errors
    assert village("run", "nepal/baseline", *SHORT, "--seed", "2", "--out", "o", "--overwrite")[0] == 0
    assert ev.read_results("o")["summary"]["seed"].item() == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nepal/basline"], 'Did you mean "nepal/baseline"?'),
        (["run", "nepal/baseline", "--set", "finance.intrest_rate=0.1"], 'Did you mean "finance.interest_rate"?'),
        (["run", "nepal/baseline", "--set", "step=10"], 'Did you mean "steps"?'),
        (["run", "nepal/baseline", "--set", "finance.interest_rate=20"], "For 20%, write 0.2"),
        (["run", "nepal/baseline", "--set", "steps"], "should be KEY=VALUE"),
        (["run", "nepal/baseline", "--set", "steps="], "has no value"),
        (["run", "nepal/baseline", "--set", "steps=1", "--set", "steps=2"], "given twice"),
        (["run", "nepal/baseline", "--seed", "-1"], '--seed: "seed" must be 0 to'),
        (["run", "nepal/baseline", "--sead", "1"], "No such option"),
        (["describe", "nepal/baseline", "finanse"], 'Did you mean "finance"?'),
        (["check", "missing.yaml"], 'no file or bundled scenario "missing.yaml"'),
    ],
)
def test_a_mistake_exits_with_2_and_a_short_message(village, arguments, message):
    code, output, errors = village(*arguments)
    assert (code, output) == (2, "")
    assert message in errors
    assert "Traceback" not in errors


def test_a_failed_run_exits_with_1_names_its_step_and_writes_nothing(village):
    Path("faulty.py").write_text(
        "import ecs_village as ev\nclass Faulty(ev.System):\n    def process(self, sim): 1 / (3 - sim.clock.step)\n"
    )
    Path("s.yaml").write_text("extends: nepal/baseline\nsystems: {add: ['faulty:Faulty']}\n")
    code, _, errors = village("run", "s.yaml", "--out", "o")
    assert (code, Path("o").exists()) == (1, False)
    assert "ZeroDivisionError" in errors
    assert "At step 3, in Faulty, with seed 1." in errors


@pytest.mark.slow
def test_list_names_the_bundled_scenarios(village):
    names = {line.split()[0] for line in village("list")[1].splitlines()}
    assert names >= {"nepal/baseline", "nepal/earthquake", "nepal/text-prices"}


def test_describe_gives_value_unit_range_and_source(village):
    output = village("describe", "nepal/baseline", "finance.interest_rate")[1]
    assert "finance.interest_rate = 0.2 per year" in output
    assert "(number, 0 to 2). Source: S11;" in output


def test_describe_never_credits_the_paper_with_a_scenarios_own_value(village):
    Path("s.yaml").write_text("extends: nepal/baseline\nparameters:\n  expenses.funeral: 5\n")
    assert "Source: set at s.yaml:3; the default is 200000 (Table 2)" in village("describe", "s.yaml", "expenses")[1]


def test_check_lists_what_differs_from_the_defaults(village):
    code, output, _ = village("check", "nepal/text-prices", "--set", "crops.kinds.cauliflower=null")
    assert code == 0
    assert "expenses.festival = 320 (default 200)" in output
    assert output.count("is removed") == 1


def test_a_new_scenario_is_the_baseline_and_every_commented_line_works(village):
    assert village("new", "study")[0] == 0
    baseline = ev.load_scenario("nepal/baseline")
    assert ev.load_scenario("study.yaml").parameters == baseline.parameters
    Path("my_study.py").write_text(
        "import ecs_village as ev\nclass MyVersion(ev.System):\n    def process(self, sim): pass\n"
        "class MyAddition(MyVersion):\n    def __init__(self, amount): pass\n"
    )
    uncommented = re.sub(r"(?m)^( *)# (?=[a-z_.]+:|  )", r"\1", Path("study.yaml").read_text())
    Path("study.yaml").write_text(uncommented)
    scenario = ev.load_scenario("study.yaml")
    assert "\n  finance.interest_rate: 0.2" in uncommented
    assert scenario.parameters == baseline.parameters
    assert len(scenario.changes) == 1
    assert "MyAddition" in ev.Simulation(scenario).systems


def test_new_leaves_an_existing_file_alone(village):
    Path("scenario.yaml").write_text("mine")
    assert village("new")[0] == 2
    assert Path("scenario.yaml").read_text() == "mine"


def test_new_extends_a_file_from_another_folder(village):
    Path("base.yaml").write_text("extends: nepal/earthquake\nsteps: 10\n")
    assert village("new", "sub/child.yaml", "--extends", "base.yaml")[0] == 0
    assert ev.load_scenario("sub/child.yaml").parameters.earthquake.enabled
