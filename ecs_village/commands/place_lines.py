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
    """Return the YAML lines of a drafted scenario that ask the user for top-level settings, such as `currency`.

    Each of the `prompts` asks for one value, and those that ask for a parameter are skipped. `base` is the scenario
    that the draft extends, and `findings` is what was learnt from the user's survey files.
    """
    return [_line(base, prompt, findings, []) for prompt in prompts if prompt.key in RUN_SETTINGS]


def parameter_lines(base: Scenario, prompts: Sequence[Prompt], findings: Findings) -> list[str]:
    """Return the YAML lines of a drafted scenario that ask the user for parameters, such as the local wage.

    Each of the `prompts` asks for one value. A prompt is skipped unless its key is a parameter of `base`, the scenario
    that the draft extends. `findings` is what was learnt from the user's survey files.
    """
    declared = {entry.key: entry for entry in walk(base.parameters)}
    allowed = {row.key: row.allowed for row in parameter_rows(base)}
    return [
        _line(base, prompt, findings, [_description(declared[prompt.key], allowed.get(prompt.key, ""))])
        for prompt in prompts
        if prompt.key in declared
    ]


def variant_lines(base: Scenario, forms: Sequence[Form]) -> Iterator[str]:
    """Yield YAML comments that suggest fuller versions of the model, for a new scenario file drafted from a survey.

    The new file extends the scenario `base`, and each comment names another scenario that it could extend instead. The
    `forms`, which describe the model's survey tables, list the candidates. A candidate is suggested only if it has a
    system that `base` lacks.
    """
    systems = {spec.name for spec in base.systems}
    for name, purpose in (pair for form in forms for pair in form.variants.items()):
        if any(spec.name not in systems for spec in load_scenario(name).systems):
            yield f"# For {purpose}, extend {name}, as `new --extends {name}` does."


def _description(entry: Entry, allowed: str) -> str:
    """Return a parameter's meaning, followed in brackets by its unit or else by the values that it allows."""
    unit = in_currency(entry.declaration.unit, "your currency")
    return f"{entry.declaration.about} ({unit or allowed})" if unit or allowed else entry.declaration.about


def _line(base: Scenario, prompt: Prompt, findings: Findings, about: list[str]) -> str:
    """Return the line that asks the user for one value, such as the local wage, in a newly drafted scenario file.

    If the user's survey suggests a value other than the current one, the line offers that value and is marked GUESS.
    Otherwise the line is a comment marked QUESTION, which shows the current value, the explanation in `about` and the
    advice in `prompt`.

    `prompt.key` names the value. The current value comes from `base`, the scenario that the draft extends. `findings`
    is what was learnt from the survey.
    """
    value = base.value(prompt.key)
    shown = prompt.example if value is None else in_yaml(value)
    own = [one.value for one in base.applied if one.name == prompt.key]
    if own and isinstance(own[-1], str):
        shown = in_yaml(own[-1])  # It keeps the unit in which it was written, as in "0.25 ha".
    guess = prompt.guess(findings)
    if guess and (value is None or guess.value != shown):
        return f"{'' if guess.is_active else '# '}{prompt.key}: {guess.value}  {GUESS}: {guess.reason}"
    return f"# {prompt.key}: {shown}  {QUESTION}: {'. '.join(filter(None, [*about, prompt.advice]))}"
