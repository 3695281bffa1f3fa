"""The tables that `ecs-village new --from` looks for among a user's files."""

from typing import Any

from ecs_village.files import Form
from ecs_village.systems.nepal.survey.columns import survey_columns
from ecs_village.systems.people.columns import forms


def survey_forms(parameters: Any) -> list[Form]:
    """Return the form of each of the survey's tables."""
    return forms("population.survey", survey_columns(tuple(parameters.livestock.kinds)))
