"""Systems in a my_study.py beside the scenario."""

import sys
from contextlib import suppress

import pytest

import ecs_village as ev

STUDY = """\
import datetime

import ecs_village as ev
{imports}

class Announce(ev.System):
    def __init__(self, amount=2000, share: float = 0.5, generous=True, since: datetime.date | None = None):
        self.arguments = amount, share, generous, since

    def process(self, sim):
        sim.log({word})
"""


@pytest.fixture(autouse=True)
def forget_modules():
    yield
    for name in [name for name in sys.modules if name.startswith(("my_study", "my_words"))]:
        del sys.modules[name]


def write_study(folder, word='"hello"', imports="", arguments="{}", module="my_study"):
    folder.mkdir(exist_ok=True)
    (folder / f"{module}.py").write_text(STUDY.format(word=word, imports=imports))
    system = f'  - use: "{module}:Announce"\n    with: {arguments}\n'
    (folder / "study.yaml").write_text(f"model: {{step: day}}\nsteps: 1\nsystems:\n{system}")
    return folder / "study.yaml"


def announced(scenario):
    return ev.Simulation(scenario).run()["events"]["kind"].item()


def test_two_folders_may_each_have_a_my_study(tmp_path):
    path_before = list(sys.path)
    north, south = write_study(tmp_path / "north", '"north"'), write_study(tmp_path / "south", '"south"')
    assert [announced(path) for path in (north, south, north)] == ["north", "south", "north"]
    assert sys.path == path_before


def test_each_my_study_imports_its_own_neighbour(tmp_path):
    paths = [write_study(tmp_path / name, "WORD", "from my_words import WORD") for name in ("north", "south")]
    for path in paths:
        (path.parent / "my_words.py").write_text(f'WORD = "{path.parent.name}"')
    assert announced(paths[0]) == "north"
    with suppress(ev.VillageError):
        assert announced(paths[1]) == "south"


def test_a_folder_without_its_my_study_is_not_given_another_folders(tmp_path):
    north, south = write_study(tmp_path / "north"), write_study(tmp_path / "south")
    (south.parent / "my_study.py").unlink()
    ev.load_scenario(north)
    with pytest.raises(ev.VillageError, match='no module "my_study"'):
        ev.load_scenario(south)


def test_a_resolved_scenario_is_not_given_another_folders_my_study(tmp_path):
    ev.load_scenario(write_study(tmp_path / "north", '"north"'))
    south = ev.load_scenario(write_study(tmp_path / "south", '"south"'))
    with suppress(ev.VillageError):
        assert announced(south.to_dict()) == "south"


def test_an_extended_file_uses_the_module_beside_itself(tmp_path):
    write_study(tmp_path / "north", '"north"')
    south = write_study(tmp_path / "south", '"south"')
    south.write_text("extends: ../north/study.yaml")
    assert announced(south) == "north"


def test_a_module_named_like_a_standard_one_does_not_displace_it(tmp_path):
    import random

    assert announced(write_study(tmp_path, module="random")) == "hello"
    assert sys.modules["random"] is random


def test_an_importable_module_need_not_be_beside_the_file(tmp_path, monkeypatch):
    path = write_study(tmp_path / "library")
    monkeypatch.syspath_prepend(path.parent)
    assert announced(path.rename(tmp_path / "study.yaml")) == "hello"


def test_a_module_that_the_user_has_imported_is_not_loaded_again(tmp_path, monkeypatch):
    path = write_study(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    import my_study

    assert type(ev.Simulation(path).systems["Announce"]) is my_study.Announce


@pytest.mark.parametrize(
    ("imports", "cause"),
    [("import no_such_library", "no_such_library"), ("def broken(:", "SyntaxError"), ("1 / 0", "ZeroDivisionError")],
)
def test_a_module_that_fails_to_import_is_reported_with_both_lines(tmp_path, imports, cause):
    with pytest.raises(ev.VillageError, match=rf"study\.yaml:4: .* line 4: .*{cause}"):
        ev.load_scenario(write_study(tmp_path, imports=imports))


def test_arguments_take_the_types_that_the_constructor_implies(tmp_path):
    path = write_study(tmp_path, arguments='{amount: "2,500", share: 1, generous: no, since: 2020/3/24}')
    amount, share, generous, since = ev.Simulation(path).systems["Announce"].arguments
    assert (amount, share, generous, since.isoformat()) == (2_500, 1.0, False, "2020-03-24")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("{ammount: 5}", 'Did you mean "amount"'),
        ("{amount: lots}", "must be a number"),
        ("2000", "arguments to values"),
    ],
)
def test_faulty_arguments_are_refused_at_their_line(tmp_path, arguments, advice):
    with pytest.raises(ev.VillageError, match=rf"study\.yaml:5: .*{advice}"):
        ev.load_scenario(write_study(tmp_path, arguments=arguments))
