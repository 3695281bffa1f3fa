"""Lists the files that a scenario reads for its ODD description, by what they are used for and without folders."""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePath, PureWindowsPath
from typing import Any, NamedTuple

from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import is_within
from ecs_village.experiments.fingerprints import input_checksums
from ecs_village.files.tables.sources import InputTable
from ecs_village.model.parameters import Declaration, TableUse, entries
from ecs_village.output.wording import in_yaml
from ecs_village.reports.markdown import code, table, text
from ecs_village.reports.odd_sources import arguments_of

_FROM_THE_ROOT = re.compile(r"(~|[A-Za-z]:)?[/\\].")


class File(NamedTuple):
    """A file that a scenario reads, with the key and the meaning of the parameter that names it."""

    key: str
    meaning: str
    name: str
    options: str
    """How the table is read, such as which of its columns are taken."""
    checksum: str
    use: TableUse


def files_of(study: Scenario) -> list[File]:
    """Return every data file that a scenario, or any variant of it under `arms`, reads.

    These are the tables given as parameter values, including values that are varied or that change on set dates, and
    the files listed under `inputs`.
    """
    files = []
    for scenario in (study, *study.arms.values()):
        later = [*scenario.vary.items(), *scenario.uncertainty.items()]
        later += [(setting.name, setting.value) for change in scenario.changes for setting in change.settings]
        for entry in entries(scenario.parameters):
            values = [entry.value, *(value for key, value in later if is_within(key, entry.key))]
            for source in (one for one in _leaves(values) if isinstance(one, InputTable)):
                options = {key: value for key, value in source.to_dict().items() if key not in ("file", "checksum")}
                read, use = in_yaml(options) if options else "", _use(entry.declaration)
                files.append(File(entry.key, entry.declaration.about, _name(source.name), read, source.checksum, use))
    for name, checksum in input_checksums(study):
        files.append(File("inputs", "Read by the author's own systems", name or "", "", checksum or "", "time series"))
    return list(dict.fromkeys(files))


def file_table(files: list[File]) -> str:
    """Return a Markdown table of some files, with how each is read and its checksum."""
    rows = (
        (
            code(one.key),
            one.meaning,
            code(f"{one.name}, with {one.options}" if one.options else one.name),
            code(one.checksum),
        )
        for one in files
    )
    return table(["Setting", "Meaning", "File, and how it is read", "Checksum"], rows)


def without_folders(markdown: str, study: Scenario) -> str:
    """Replace each of the scenario's file paths in `markdown` with the file's name alone.

    The text is meant for publication, so it should not reveal the folders on the author's computer.
    """
    paths = {path for one in (study, *study.arms.values()) for path in _paths(one)}
    for path in sorted(paths, key=len, reverse=True):
        markdown = markdown.replace(" ".join(path.split()), _name(path)).replace(text(path), text(_name(path)))
    return markdown


def _use(declared: Declaration) -> TableUse:
    """Return what a parameter's input table is used for: "initialisation", "time series" or "parameters".

    That decides which section of the ODD description lists the table's file.
    """
    return declared.table_use or ("initialisation" if declared.setup_only else "time series")


def _name(path: str) -> str:
    """Return a file's name without its folders."""
    return PureWindowsPath(path).name or path  # A Windows path splits at either kind of slash.


def _paths(scenario: Scenario) -> Iterator[str]:
    """Yield the paths of a scenario's tables and inputs, and any other value that looks like an absolute path."""
    values = [
        *(scenario.name, scenario.vary, scenario.uncertainty, scenario.sensitivity, list(scenario.arms)),
        [entry.value for entry in entries(scenario.parameters)],
        [arguments_of(spec) for spec in (*scenario.setup, *scenario.systems)],
        [setting.value for change in scenario.changes for setting in change.settings],
    ]
    yield from scenario.inputs
    for value in _leaves(values):
        if isinstance(value, InputTable):
            yield from filter(None, (value.name, value.path))
        elif isinstance(value, PurePath):
            yield str(value)
        elif isinstance(value, str) and _FROM_THE_ROOT.match(value):
            yield value


def _leaves(value: Any) -> Iterator[Any]:
    """Yield every single value within nested mappings and lists."""
    if isinstance(value, Mapping | list | tuple):
        for member in value.values() if isinstance(value, Mapping) else value:
            yield from _leaves(member)
    else:
        yield value
