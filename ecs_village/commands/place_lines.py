"""The lines of a drafted scenario that ask the user for the values of their own place, such as its currency.

A prompt is one such question. The model's forms, which describe its survey tables, list the prompts.
"""

from collections.abc import Iterator, Sequence

from ecs_village.config.descriptions import in_currency, parameter_rows
from ecs_village.config.keys import RUN_SETTINGS
from ecs_village.config.loading import load_scenario
from ecs_village.config.scenario import Scenario
from ecs_village.files.tables.draft_text import GUESS, QUESTION
from ecs_village.files.tables.prompts import Findings, Prompt
from ecs_village.files.tables.sheets import Form
from ecs_village.model.parameters import Entry, walk
from ecs_village.output.wording import in_yaml


def setting_lines(base: Scenario, prompts: Sequence[Prompt], findings: Findings) -> list[str]:
    """Return a line of YAML for each prompt whose key stands at the top of a scenario, such as `currency`."""
    return [_line(base, prompt, findings, []) for prompt in prompts if prompt.key in RUN_SETTINGS]


def parameter_lines(base: Scenario, prompts: Sequence[Prompt], findings: Findings) -> list[str]:
    """Return a line of YAML for each prompt whose key is one of the base scenario's parameters."""
    declared = {entry.key: entry for entry in walk(base.parameters)}
    allowed = {row.key: row.allowed for row in parameter_rows(base)}
    return [
        _line(base, prompt, findings, [_description(declared[prompt.key], allowed.get(prompt.key, ""))])
        for prompt in prompts
        if prompt.key in declared
    ]


def variant_lines(base: Scenario, forms: Sequence[Form]) -> Iterator[str]:
    """Yield a comment that suggests each variant of the model which has systems that the base scenario lacks."""
    systems = {spec.name for spec in base.systems}
    for name, purpose in (pair for form in forms for pair in form.variants.items()):
        if any(spec.name not in systems for spec in load_scenario(name).systems):
            yield f"# For {purpose}, extend {name}, as `new --extends {name}` does."


def _description(entry: Entry, allowed: str) -> str:
    """Return a parameter's meaning, followed in brackets by its unit or else by the values that it allows."""
    unit = in_currency(entry.declaration.unit, "your currency")
    return f"{entry.declaration.about} ({unit or allowed})" if unit or allowed else entry.declaration.about


def _line(base: Scenario, prompt: Prompt, findings: Findings, about: list[str]) -> str:
    """Return a prompt's line: a value guessed from the survey, or else a commented question with the base's value."""
    value = base.value(prompt.key)
    shown = prompt.example if value is None else in_yaml(value)
    own = [one.value for one in base.applied if one.name == prompt.key]
    if own and isinstance(own[-1], str):
        shown = in_yaml(own[-1])  # It keeps the unit in which it was written, as in "0.25 ha".
    guess = prompt.guess(findings)
    if guess and (value is None or guess.value != shown):
        return f"{'' if guess.is_active else '# '}{prompt.key}: {guess.value}  {GUESS}: {guess.reason}"
    return f"# {prompt.key}: {shown}  {QUESTION}: {'. '.join(filter(None, [*about, prompt.advice]))}"
