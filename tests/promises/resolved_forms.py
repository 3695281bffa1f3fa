"""The resolved form of each bundled scenario, arm and manual example, in the shape that `resolved-0.2.json` has."""

import contextlib
import json
import re
import shlex
import warnings
from pathlib import Path

import ecs_village as ev
from ecs_village.commands.main import app
from ecs_village.config.loading import bundled_scenarios

RECORDED = Path(__file__).with_name("resolved-0.2.json")
_BLOCK = re.compile(r"^```(python|yaml|csv|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def leaves(data, prefix=""):
    for key, value in data.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def resolved(scenario):
    """Return each value by its dotted name, with the folders taken out of any path."""
    data = {key: value for key, value in scenario.to_dict().items() if key != "layers"}
    return dict(leaves(json.loads(re.sub(r'"(?:[A-Z]:)?/[^"]*/', '"', json.dumps(data)))))


def with_arms(name, scenario):
    yield name, scenario
    for arm in scenario.arms:
        yield f"{name}, arm {arm}", scenario.arm(arm)


def bundled():
    for name in bundled_scenarios():
        yield from with_arms(name, ev.load_scenario(name))


def examples(page, folder):
    """Write a page's files into a folder, and yield its scenarios."""
    text, files = page.read_text(encoding="utf-8"), []
    for language, code in _BLOCK.findall(text):
        if language == "csv":
            (folder / re.findall(r"`(\S+\.csv)`", text[: text.index(code)])[-1]).write_text(code, encoding="utf-8")
        elif language == "console":
            with contextlib.chdir(folder):
                for command in re.findall(r"^\$ ecs-village (export nepal/.*)", code, re.MULTILINE):
                    app(shlex.split(command, comments=True), standalone_mode=False)
        elif named := re.match(r"# (\S+\.(py|yaml))\n", code):
            (folder / named[1]).write_text(code, encoding="utf-8")
            files += [named[1]] if language == "yaml" else []
    for file in files:
        with warnings.catch_warnings(action="ignore"):
            scenario = ev.load_scenario(folder / file)
        yield from with_arms(f"{page.name}, {file}", scenario)
