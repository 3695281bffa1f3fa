"""The questions about a place that `ecs-village new --from` writes into a scenario that it drafts from a survey."""

from collections.abc import Callable

import attrs

from ecs_village.files.units import Area


@attrs.frozen
class Findings:
    """Facts about a user's survey, such as its unit of land and its mean size of farm.

    The command `ecs-village new --from` collects them from the survey's files, and uses them to suggest values in the
    scenario that it drafts.
    """

    tables: frozenset[str] = frozenset()
    """The keys of the parameters for which a table was recognised, such as "population.survey.crops"."""
    land_unit: Area | None = None
    """The unit in which most of the land is given."""
    farm_m2: float | None = None
    """The land of the mean household, in square metres."""


@attrs.frozen
class Guess:
    """A suggested value for one setting, with its reason, in a scenario that is drafted from a user's survey."""

    value: str
    """The value, as it is written in YAML."""
    reason: str
    """The explanation that is written in a comment beside the value."""
    is_active: bool = False
    """True if the drafted line takes effect as it is. Otherwise the line is commented out."""


@attrs.frozen
class Prompt:
    """A setting, such as the currency, that the user is asked to fill in when a scenario is drafted from their survey.

    The question is written as a comment in the scenario. It is skipped if the model has no such setting.
    """

    key: str
    """The dotted name of the key, such as "income.labour_wage"."""
    example: str = "null"
    """The value to show, written as YAML, if the key's current value is null."""
    advice: str = ""
    """Advice to print after the parameter's description, or instead of it if there is none."""
    guess: Callable[[Findings], Guess | None] = lambda findings: None
    """A function that suggests a value from the survey's `Findings`, or returns None."""
