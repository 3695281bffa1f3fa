"""Write each model's page of parameters from their declarations. A test fails if one is out of date."""

from itertools import groupby
from pathlib import Path

import ecs_village as ev
from ecs_village.config.descriptions import parameter_rows
from ecs_village.config.loading import bundled_scenarios

DOCS = Path(__file__).parents[1] / "docs"
BASELINES = [name for name in bundled_scenarios() if name.endswith("/baseline")]
MODELS = [name.removesuffix("/baseline") for name in BASELINES if len(ev.load_scenario(name).layers) == 1]
ADDITIONS = {"nepal-adaptive": "nepal/adaptive"}
"""Scenarios with a page of their own, which lists the parameters that they add to their model's baseline."""
PAGES = [*MODELS, *ADDITIONS]
INTRODUCTION = """\
# Parameters of `{scenario}`

Written by `tools/write_parameter_docs.py` from the declarations in `systems/{model}/`.
`ecs-village describe SCENARIO [GROUP]` prints the same for any scenario, with the optional values that are left out
here because they are null. A source that is a section, a code or a table is a part of the paper; "assumed" and "fitted"
values are ours, and [the model's page]({name}.md) says how they were chosen.
"""


def page(name: str) -> str:
    scenario = ADDITIONS.get(name, f"{name}/baseline")
    model = scenario.partition("/")[0]
    elsewhere = {row.key for row in parameter_rows(ev.load_scenario(f"{model}/baseline")) if name in ADDITIONS}
    rows = [
        row for row in parameter_rows(ev.load_scenario(scenario)) if row.value != "null" and row.key not in elsewhere
    ]
    lines = [INTRODUCTION.format(scenario=scenario, model=model, name=name)]
    for group, members in groupby(rows, key=lambda row: row.key.partition(".")[0] if "." in row.key else "General"):
        lines += [f"## {group}\n", "| Name | Default | Unit | Allowed | Meaning | Source |", "|---" * 6 + "|"]
        lines += [f"| `{r.key}` | {r.value} | {r.unit} | {r.allowed} | {r.about} | {r.source} |" for r in members]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / f"{name}-parameters.md").write_text(page(name), encoding="utf-8")
