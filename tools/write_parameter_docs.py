"""Write docs/nepal-parameters.md from the parameters' declarations. A test fails if it is out of date."""

from itertools import groupby
from pathlib import Path

import ecs_village as ev
from ecs_village.describing import parameter_rows

PAGE = Path(__file__).parents[1] / "docs" / "nepal-parameters.md"
INTRODUCTION = """\
# Parameters of the Nepal model

Written by `tools/write_parameter_docs.py` from the declarations in `systems/nepal/parameters/`.
`ecs-village describe SCENARIO [GROUP]` prints the same for any scenario, with the optional values that are left out
here because they are null. A source such as "S11" or "Table 2" is a part of the paper; "assumed" and "fitted" values
are ours, and [the model's page](nepal.md) says how they were chosen.
"""


def page() -> str:
    rows = [row for row in parameter_rows(ev.load_scenario("nepal/baseline")) if row.value != "null"]
    lines = [INTRODUCTION]
    for group, members in groupby(rows, key=lambda row: row.key.partition(".")[0]):
        lines += [f"## {group}\n", "| Name | Default | Unit | Allowed | Meaning | Source |", "|---" * 6 + "|"]
        lines += [f"| `{r.key}` | {r.value} | {r.unit} | {r.allowed} | {r.about} | {r.source} |" for r in members]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
