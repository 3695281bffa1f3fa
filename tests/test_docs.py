"""The docs' examples run, and what the docs list is what the code has."""

import importlib
import re
import runpy
import shlex
import sys
import tomllib
import warnings
from pathlib import Path

import attrs
import pytest
import typer
import write_parameter_docs
import write_reference
import yaml

import ecs_village as ev
from ecs_village import components
from ecs_village.commands.main import app, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = re.compile(r"^```(python|yaml|console|csv)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder to work in, as a reader would. The examples run in this process, since starting one takes seconds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)
    monkeypatch.setattr(sys, "argv", ["example.py"])
    yield tmp_path
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if RUNNABLE.search(p.read_text("utf-8"))], ids=lambda p: p.name)
def test_the_examples_run(page, desk):
    """A block that starts with a file's name in a comment is that file, and a table is the one last named before it.

    The others run, in order.
    """
    scripts = []
    whole = page.read_text(encoding="utf-8")
    for language, code in RUNNABLE.findall(whole):
        if language == "csv":
            (desk / re.findall(r"`(\S+\.csv)`", whole[: whole.index(code)])[-1]).write_text(code, encoding="utf-8")
        elif named := re.match(r"# (\S+\.(py|yaml))\n", code):
            (desk / named[1]).write_text(code, encoding="utf-8")
            if language == "yaml":
                scenario = ev.load_scenario(desk / named[1])
                ev.Simulation(scenario.override({"steps": min(scenario.steps, 400)})).run()
        elif language == "console":
            for command in re.findall(r"^\$ ecs-village (.*)", code, re.MULTILINE):
                sys.argv[:] = ["ecs-village", *shlex.split(command, comments=True)]
                with pytest.raises(SystemExit) as exit:
                    main()
                assert exit.value.code == 0, command
        else:
            assert language == "python", "a YAML example needs its file's name"
            scripts.append(code)
    importlib.invalidate_caches()
    for code in scripts:
        (desk / "example.py").write_text(code, encoding="utf-8")
        runpy.run_path("example.py", run_name="__main__")


def test_the_new_model_is_under_100_lines():
    files = [code for _, code in RUNNABLE.findall(text("new-model.md")) if code.startswith("# commons.")]
    assert len(files) == 2 and "".join(files).count("\n") < 100


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("model", write_parameter_docs.PAGES)
def test_the_parameter_page_is_current(model):
    assert text(f"{model}-parameters.md") == write_parameter_docs.page(model), "run tools/write_parameter_docs.py"


def test_every_rule_of_the_paper_has_code_and_a_test():
    table = text("nepal.md").split("## From the paper to the code")[1].split("\n## ")[0]
    rows = [line.split("|") for line in table.splitlines() if line.startswith("| ")][1:]
    for name in (name for row in rows for name in re.findall(r"`(.+?)`", row[3])):
        module, _, attribute = name.rpartition(".")
        assert hasattr(importlib.import_module(f"ecs_village.systems.nepal.{module}"), attribute), name
    counts = {"P": 8, "S": 11, "I": 14, "Sc": 3}
    codes = {"E1", "C10", *(f"{letter}{n + 1}" for letter, count in counts.items() for n in range(count))}
    assert codes <= {code for row in rows for code in re.findall(r"[A-Z]c?\d+", row[1])}
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests" / "nepal").glob("*.py"))
    assert [code for code in sorted(codes) if not re.search(rf"def test_([a-z]+\d+_)*{code.lower()}_", tests)] == []


def test_every_field_of_every_component_is_listed():
    rows = {row[0]: row[1] for row in re.findall(r"\| `([A-Z]\w+)` \| (.*) \|", text("extending.md"))}
    for name in components.__all__:
        if hasattr(kind := getattr(components, name), "_home"):
            fields = [field.name for field in attrs.fields(kind) if field.name != "_home"]
            assert [field for field in fields if f"`{field}`" not in rows[name]] == [], name


@pytest.mark.parametrize(
    ("module", "page"), [("livelihoods", "malawi"), ("food", "malawi"), ("migration", "midas"), ("settlements", "arid")]
)
def test_a_models_own_components_are_on_its_page(module, page):
    module, section = importlib.import_module(f"ecs_village.components.{module}"), text(f"{page}.md")
    kinds = [kind for kind in vars(module).values() if isinstance(kind, type) and kind.__module__ == module.__name__]
    names = [kind.__name__ for kind in kinds if attrs.has(kind) and kind.__name__ not in ("Rows", "_Following")]
    assert names and [name for name in names if f"`{name}`" not in section] == []


@pytest.mark.slow
def test_the_reference_is_current_and_describes_everything():
    pages = write_reference.pages()
    assert {file.name: file.read_text("utf-8") for file in write_reference.FOLDER.iterdir()} == pages, "rewrite it"
    whole = "".join(pages.values())
    assert write_reference.MISSING not in whole
    assert [name for name in (*ev.__all__, *components.__all__) if f"### `{name}`" not in whole] == []


def test_the_version_that_is_cited_is_the_packages():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == version
    assert all(f"ecs-village {version}" in text(page) for page in ("../README.md", "publishing.md"))


def test_every_command_is_listed():
    listed = re.findall(r"^\| `(\w+)` \|", text("reference.md").split("## Commands")[1], re.MULTILINE)
    assert set(listed) == set(typer.main.get_command(app).commands)


@pytest.mark.slow
def test_every_column_category_and_event_is_listed():
    scenario = ev.load_scenario("nepal/earthquake").override({"record.every": "year"})
    results, page = ev.Simulation(scenario).run(), text("results.md")
    names = {*results["ledger"]["category"], *results["events"]["kind"]}
    names |= {column for table in results.values() for column in table.columns}
    assert sorted(name for name in names if f"`{name}`" not in page) == []
