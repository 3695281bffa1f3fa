"""Writes the files that a study starts from: the commented scenario of `ecs-village new`, and survey tables."""

import json
import os
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path

import polars as pl

from ecs_village.commands.place_lines import parameter_lines, setting_lines, variant_lines
from ecs_village.config.descriptions import parameter_rows
from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.scenario import Scenario
from ecs_village.errors import ScenarioError
from ecs_village.files.tables.draft_text import GUESS, QUESTION
from ecs_village.files.tables.drafting import draft_tables
from ecs_village.files.tables.prompts import Findings
from ecs_village.files.tables.sheets import Form
from ecs_village.files.tables.wording import counted
from ecs_village.model.parameters import entries
from ecs_village.output.export import export_tables, write_files
from ecs_village.running.simulation import Simulation

_TEMPLATE = """\
# Check this scenario:  ecs-village check {file}
# Run it:               ecs-village run {file} --out results
# To use a line below, remove the "# " in front of it.

extends: {extends}  # a bundled name, or a path from this file's folder
{shock}{start}seed: {seed}
steps: {steps}  # {unit}s
record: {{every: {every}}}  # step, month, year, or never (the summary and events only)

# Some parameters. For all of them, with their ranges and sources:  ecs-village describe {file}
parameters:
{survey}{gap}{parameters}

# Your own systems, from my_study.py beside this file.
# systems:
#   replace: {{{system}: "my_study:MyVersion"}}
#   add: [{{use: "my_study:MyAddition", after: {system}, with: {{amount: 2000}}}}]
#   remove: [{last_system}]

# A parameter that changes for a while: a stressor without code.
# changes:
#   - {{from: {first}, until: {last}, set: {{{changing}: 0}}}}
"""
_PLACE_TEMPLATE = """\
# Go through the marked lines. To use one that is a comment, remove the "# " in front of it.

extends: {extends}  # a bundled name, or a path from this file's folder
{settings}
seed: {seed}
steps: {steps}  # {unit}s
record: {{every: {every}}}  # step, month, year, or never (the summary and events only)

parameters:
{survey}
  # Your place. What you do not set stays as in {base}. For every key:  ecs-village describe {file}
{parameters}

# Then see whether the village is believable:  ecs-village check {file} {plausible}
"""
_PLAUSIBLE = "--plausible"
_PLACE = "shock: false  # this file describes a place; put a shock in another file that extends it\n"
_SHOCK = "# shock: false  # if this file describes a place, which `impact` should give to both sides\n"
_START = f"# start: {{start}}  {QUESTION}: when was the survey? Ages are those on this day\n"


def write_starter(path: Path, extends: str, *, survey: bool = False, sources: Sequence[Path] = ()) -> list[Path]:
    """Write a scenario file for the user to edit. Return its path, then the paths of any blank tables written with it.

    `extends` names the scenario that the new file builds on. With `survey`, blank survey tables are written beside the
    file. `sources` are the user's own survey files: if any are given, the new file holds guesses at what their columns
    and codes mean.
    """
    base = load_scenario(extends)
    path = path if path.suffix else path.with_suffix(".yaml")
    blanks = {key: table.clear() for key, table in _survey_tables(base).items()} if survey else {}
    files = [path, *(path.parent / f"{_table_name(key)}.csv" for key in blanks)]
    for file in files:
        if file.exists():
            raise ScenarioError(f"{file} already exists, and is left as it is. Choose another name or folder.")
    if extends not in bundled_scenarios():
        extends = json.dumps(Path(os.path.relpath(extends, path.parent)).as_posix(), ensure_ascii=False)
    forms = base.observer().forms(base.parameters) if sources else ()
    if sources and not forms:
        raise ScenarioError(
            f"{base.name} does not start from a survey, so --from cannot be used with it. "
            "Leave out --from, and use `ecs-village describe` to see which tables it can read."
        )
    tables, findings = draft_tables(sources, forms, path.parent) if sources else ([], Findings())
    tables += [f"{key}: {_table_name(key)}.csv" for key in blanks] + _optional_survey_lines(base, forms)
    shared = {
        "file": path.name,
        "extends": extends,
        "seed": base.seed,
        "steps": base.steps,
        "unit": base.unit,
        "every": base.record_every,
        "survey": "".join(f"  {line}\n" for line in tables),
    }
    start = _START.format(start=base.start) if sources and not isinstance(base.start, int) else ""
    if prompts := [prompt for form in forms for prompt in form.prompts]:
        settings = [
            *variant_lines(base, forms),
            *(_PLACE + start).splitlines(),
            *setting_lines(base, prompts, findings),
        ]
        parameters = "\n".join(f"  {line}" for line in parameter_lines(base, prompts, findings))
        text = _PLACE_TEMPLATE.format(
            **shared, base=extends, settings="\n".join(settings), parameters=parameters, plausible=_PLAUSIBLE
        )
    else:
        gap, shock = "\n" if sources else "", _PLACE if survey or sources else _SHOCK
        text = _TEMPLATE.format(**shared, **_examples(base), gap=gap, shock=shock, start=start)
    write_files({path: partial(Path.write_bytes, data=text.encode())}, overwrite=False)
    for file, table in zip(files[1:], blanks.values(), strict=True):
        export_tables({file.stem: table.lazy()}, file, overwrite=False)
    return files


def _examples(base: Scenario) -> dict[str, object]:
    """Return the parameters, systems and dates that a starter scenario shows as commented examples."""
    rows = {row.key: row for row in parameter_rows(base)}
    headline = [entry for entry in entries(base.parameters) if entry.declaration.headline]
    shown = [rows[entry.key] for entry in headline] or list(rows.values())[:8]
    changing = [rows[entry.key] for entry in headline if entry.declaration.unit == "share"]
    clock, names = base.clock(), [spec.name for spec in base.systems] or ["SomeSystem"]
    first, last = (max(base.steps * share // 10, 1) for share in (3, 4))
    lines = [f"  # {row.key}: {row.value}  # {row.about} ({row.unit or row.allowed})" for row in shown]
    return {
        "parameters": "\n".join(lines),
        "system": names[min(1, len(names) - 1)],
        "last_system": names[-1],
        "first": base.start + first if isinstance(base.start, int) else clock.date_of(first),
        "last": base.start + last if isinstance(base.start, int) else clock.date_of(last),
        "changing": changing[0].key if changing else "some.parameter",
    }


def _optional_survey_lines(base: Scenario, forms: Sequence[Form]) -> list[str]:
    """Return commented-out YAML lines that show the user the optional settings for reading a survey.

    The settings shown are the parameters that sit in the same group as the survey's tables, and that have no value yet
    in the scenario `base`. The `forms` describe those tables.
    """
    groups, tables = {form.key.rpartition(".")[0] for form in forms}, {form.key for form in forms}
    return [
        f"# {entry.key}: ...  # {entry.declaration.about}"
        for entry in entries(base.parameters)
        if entry.key.rpartition(".")[0] in groups and entry.value is None and entry.key not in tables
    ]


def what_to_do_next(files: Sequence[Path]) -> str:
    """Return the message that ends `ecs-village new`, given the files that it wrote."""
    path, *tables = files
    text = path.read_text(encoding="utf-8")
    if guesses := text.count(GUESS):
        marks = f"{counted(guesses, 'line')} marked GUESS and {text.count(QUESTION):,} marked QUESTION"
        option = f" {_PLAUSIBLE}" if text.endswith(f"{_PLAUSIBLE}\n") else ""
        return f"Wrote {path}. Go through its {marks}, then: ecs-village check {path}{option}"
    work = f"Fill in {' and '.join(map(str, tables))}" if tables else "Edit it"
    return f"Wrote {path}. {work}, then: ecs-village run {path}"


def write_survey(scenario: Scenario, out: Path, *, overwrite: bool) -> tuple[list[Path], str]:
    """Write the village with which a scenario starts as survey tables, to the folder or workbook `out`.

    Return the files, and the lines of YAML with which another scenario can start from those files.
    """
    tables = _survey_tables(scenario)
    if out.suffix.lower() == ".csv" and len(tables) > 1:
        raise ScenarioError(
            f"{out}: a survey is {len(tables)} tables, and a CSV file holds only one. "
            "Name a folder for CSV files, or an .xlsx workbook."
        )
    files = export_tables({_table_name(key): table.lazy() for key, table in tables.items()}, out, overwrite=overwrite)
    named = zip(tables, cycle(files))
    return files, "\n".join(f"  {key}: {json.dumps(file.as_posix(), ensure_ascii=False)}" for key, file in named)


def _survey_tables(scenario: Scenario) -> Mapping[str, pl.DataFrame]:
    """Return the village with which a scenario starts, as survey tables.

    Each table is stored under the key of the parameter through which a scenario would read that table.
    """
    return scenario.observer().survey(Simulation(scenario))


def _table_name(key: str) -> str:
    """Return the name for a survey table's file, which is the part of its parameter's key after the last dot."""
    return key.rpartition(".")[2]
