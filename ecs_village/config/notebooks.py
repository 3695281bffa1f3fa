"""Displaying a scenario as HTML in a Jupyter notebook."""

from ecs_village.config.keys import EXPERIMENTS
from ecs_village.config.land_units import shown_units
from ecs_village.config.resolved import Resolved
from ecs_village.files.tables.wording import counted
from ecs_village.model.parameters import entries
from ecs_village.output.displays import grid, heading, paragraph


def as_html(scenario: Resolved) -> str:
    """Return HTML with a scenario's name and description, and a table of the values that it sets."""
    given = {name for setting in scenario.applied for name in setting.names}
    usual, own = (
        {one.key: one.value for one in entries(it)} for it in (type(scenario.parameters)(), scenario.parameters)
    )
    rows = [
        ("systems", ", ".join(spec.name for spec in scenario.systems)),
        ("record.every", scenario.record_every.value),
    ]
    shown = shown_units(scenario)
    rows += [(key, shown.value(key, value)) for key, value in own.items() if key in given or key not in usual]
    rows += [(one.name, "null") for one in scenario.applied if one.value is None and one.name not in own]
    rows += [("change", change.in_words(shown)) for change in scenario.changes]
    rows += [(f"vary: {key}", shown.value(key, levels)) for key, levels in scenario.vary.items()]
    rows += [(key, ", ".join(names)) for key in EXPERIMENTS if key != "vary" and (names := getattr(scenario, key))]
    if scenario.replicates > 1:
        rows.append(("replicates", f"{scenario.replicates:,}"))
    title = (
        f"{scenario.name}, seed {scenario.seed}: {counted(scenario.steps, scenario.unit.value)} from {scenario.start}"
    )
    return heading(title) + paragraph(scenario.description) + grid(["Setting", "Value"], rows)
