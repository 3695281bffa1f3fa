"""The commented scenario that `ecs-village new` writes."""

import json
import os
from pathlib import Path

from ecs_village.describing import parameter_rows
from ecs_village.errors import ScenarioError
from ecs_village.loading import bundled_scenarios, load_scenario
from ecs_village.parameters import entries

_TEMPLATE = """\
# Check this scenario:  ecs-village check {file}
# Run it:               ecs-village run {file} --out results
# To use a line below, remove the "# " in front of it.

extends: {extends}  # a bundled name, or a path from this file's folder
seed: {seed}
steps: {steps}  # {unit}s
record: {{every: {every}}}  # step, month, year, or never (the summary and events only)

# Some parameters. For all of them, with their ranges and sources:  ecs-village describe {file}
parameters:
{parameters}

# Your own systems, from my_study.py beside this file.
# systems:
#   replace: {{{system}: "my_study:MyVersion"}}
#   add: [{{use: "my_study:MyAddition", after: {system}, with: {{amount: 2000}}}}]
#   remove: [{last_system}]

# A parameter that changes for a while: a stressor without code.
# changes:
#   - {{from: {first}, until: {last}, set: {{{changing}: 0}}}}
"""


def write_starter(path: Path, extends: str) -> Path:
    base = load_scenario(extends)
    path = path if path.suffix else path.with_suffix(".yaml")
    if extends not in bundled_scenarios():
        extends = json.dumps(Path(os.path.relpath(extends, path.parent)).as_posix(), ensure_ascii=False)
    rows = {row.key: row for row in parameter_rows(base)}
    headline = [entry for entry in entries(base.parameters) if entry.declaration.headline]
    shown = [rows[entry.key] for entry in headline] or list(rows.values())[:8]
    changing = [rows[entry.key] for entry in headline if entry.declaration.unit == "share"]
    clock, names = base.clock(), [spec.name for spec in base.systems] or ["SomeSystem"]
    first, last = (max(base.steps * share // 10, 1) for share in (3, 4))
    text = _TEMPLATE.format(
        file=path.name,
        extends=extends,
        seed=base.seed,
        steps=base.steps,
        unit=base.unit,
        every=base.record_every,
        parameters="\n".join(f"  # {row.key}: {row.value}  # {row.about} ({row.unit or row.allowed})" for row in shown),
        system=names[min(1, len(names) - 1)],
        last_system=names[-1],
        first=base.start + first if isinstance(base.start, int) else clock.date_of(first),
        last=base.start + last if isinstance(base.start, int) else clock.date_of(last),
        changing=changing[0].key if changing else "some.parameter",
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise ScenarioError(f"{path} already exists, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}.") from None
    return path
