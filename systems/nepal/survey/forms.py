"""The tables that `ecs-village new --from` looks for among a user's files, and what it asks about their place."""

from functools import partial
from typing import Any

import attrs

from ecs_village.files import Area, Findings, Form, Guess, Prompt, convert
from ecs_village.systems.nepal.survey.columns import survey_columns
from ecs_village.systems.nepal.survey.crop_table import crop_columns
from ecs_village.systems.people.columns import forms

_CROPS = "population.survey.crops"
_MANY_FIELDS = 100
"""A draft suggests larger fields if the mean farm would have more than this many. The value is an assumption."""
_ENOUGH_FIELDS = 20
"""The fewest fields that the suggested size leaves the mean farm to share among its crops. It is an assumption."""
_FIELD_SIZES = (0.05, 0.1, 0.25, 0.5, 1, 2, 5)
"""The sizes of field that a draft may suggest, in hectares or acres."""


def survey_forms(parameters: Any) -> list[Form]:
    """Describe each survey table that the model reads, so that `ecs-village new --from` can recognise a user's files.

    The first `Form` also carries the questions that the drafted scenario asks the user, such as their currency.
    """
    first, *others = forms("population.survey", survey_columns(tuple(parameters.livestock.kinds)))
    crops = Form(
        _CROPS,
        crop_columns(tuple(parameters.crops.kinds)),
        r"\b(crops?|harvests?|production)\b",
        telling=("harvest_kg", "harvest_month", "sold_kg", "price"),
    )
    variants = {"nepal/adaptive": "households that live within a budget"}
    return [attrs.evolve(first, prompts=_prompts(parameters), variants=variants), *others, crops]


def _prompts(parameters: Any) -> list[Prompt]:
    """Return the settings, such as currency and customs, that a scenario drafted from a survey asks the user for."""
    customs = ("residence", "marriage_payment", "inheritance", "purse", "orphans")
    return [
        Prompt("currency", advice="What is your money called? Give prices.exchange_rate too"),
        Prompt("land_unit", "hectare", "In which unit should figures show land?", _land_unit),
        Prompt("prices.exchange_rate", "1", "The model's own currency is the Nepali rupee of 2015"),
        *(Prompt(f"customs.{name}") for name in customs),
        Prompt("crops.choice", guess=_choice_of_crops),
        Prompt("crops.workable_per_adult", "1 ha"),
        Prompt("crops.field_ropani", guess=partial(_field_size, parameters.crops.field_ropani)),
        Prompt("mortality.life_expectancy", "65"),
        Prompt("fertility.total", "4"),
        Prompt("food.staples_kg", advice="Give 0 for what is not eaten"),
        Prompt("welfare.poverty_line"),
        Prompt("income.labour_wage"),
    ]


def _land_unit(findings: Findings) -> Guess | None:
    """Suggest showing land in the unit that the survey's tables use, if one was found."""
    return Guess(findings.land_unit, "figures will show land in the tables' unit") if findings.land_unit else None


def _choice_of_crops(findings: Findings) -> Guess | None:
    """Suggest that households keep their surveyed mix of crops, if the survey has a table of crops."""
    if _CROPS in findings.tables:
        return Guess("surveyed", "households keep the mix of crops that the survey shows", is_active=True)
    return None


def _field_size(field_ropani: float, findings: Findings) -> Guess | None:
    """Suggest a larger `crops.field_ropani` if the survey's mean farm would have over 100 fields, or else return None.

    The model divides land into fields of that size and simulates each one, so many fields make a run slow.
    """
    farm = findings.farm_m2 or 0
    if (fields := convert(farm, Area.M2, Area.ROPANI) / field_ropani) <= _MANY_FIELDS:
        return None
    unit, symbol = (Area.ACRE, "acre") if findings.land_unit is Area.ACRE else (Area.HECTARE, "ha")
    largest = convert(farm, Area.M2, unit) / _ENOUGH_FIELDS
    size = max((size for size in _FIELD_SIZES if size <= largest), default=_FIELD_SIZES[0])
    return Guess(f"{size} {symbol}", f"without larger fields, the mean farm has {fields:,.0f} of them")
