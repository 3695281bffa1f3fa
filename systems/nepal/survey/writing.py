"""Write a simulation's village as a survey's tables of households and villagers."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from ecs_village.components import (
    Age,
    Animal,
    Career,
    FinanceController,
    Household,
    Kin,
    Label,
    MaritalStatus,
    Marriage,
    Member,
    Plot,
    Polytunnel,
    Remittance,
    Sex,
)
from ecs_village.files import Id, unused_id
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.income import monthly_remittance
from ecs_village.systems.people.columns import RELATIVES


def survey_tables(sim: NepalSimulation) -> dict[str, pl.DataFrame]:
    """Return the simulation's current households and villagers as two tables in the format of a survey.

    Each is keyed by the parameter that can read it back, such as "population.survey.households".
    """
    households, villagers = ([entity for entity, _ in sim.query(kind)] for kind in (Household, Member))
    names: dict[int | None, str | None] = {None: None}
    for letter, entities in (("H", households), ("V", villagers)):
        labels = {entity: label.text for entity in entities if (label := sim.find(entity, Label))}
        taken = {text.casefold() for text in labels.values()}
        for number, entity in enumerate(entities, 1):
            made_up = f"{letter}{number}"
            names[entity] = labels.get(entity) or unused_id(Id(made_up.casefold(), made_up), taken).text
    homes = [{"household": names[home], **_holdings(sim, home)} for home in households]
    people = [
        {
            "villager": names[villager],
            "household": names[member.household],
            "sex": sex.kind.value,
            "age": (sim.clock.step - age.born) // sim.clock.unit.per_year,
            "birth_date": sim.clock.day_of(age.born),
            **{relative: names[getattr(kin, relative)] for relative in RELATIVES},
            "education": career.education.value,
            "career": career.stage.value,
        }
        for villager, (member, sex, age, kin, career) in sim.query(Member, Sex, Age, Kin, Career)
    ]
    for column, values in _optional_columns(sim, villagers):
        people = [row | {column: value} for row, value in zip(people, values, strict=True)]
    return {
        "population.survey.households": pl.DataFrame(homes),
        "population.survey.villagers": pl.DataFrame(people, schema_overrides=dict.fromkeys(RELATIVES, pl.String)),
    }


def _optional_columns(sim: NepalSimulation, villagers: list[int]) -> Iterator[tuple[str, list[str]]]:
    """Yield the name and values of the columns `marital_status` and `resident`, if a written survey needs them.

    Each is left out if its values could be worked out from the villagers' partners, children and careers.
    """
    parents = {parent for _, (kin,) in sim.query(Kin) for parent in (kin.mother, kin.father)}
    statuses = {one: sim.get(one, Marriage).status for one in villagers}
    implied = {one: MaritalStatus.WIDOWED if one in parents else MaritalStatus.SINGLE for one in villagers}
    if any(statuses[one] is not implied[one] and sim.get(one, Kin).partner is None for one in villagers):
        yield "marital_status", [status.value for status in statuses.values()]
    if any(sim.get(one, Career).away for one in villagers):
        yield "resident", ["yes" if sim.get(one, Career).resident else "no" for one in villagers]


def _holdings(sim: NepalSimulation, household: int) -> dict[str, Any]:
    """Return a household's land, money, polytunnels and animals, as columns of the table of households."""
    size, plots = sim.parameters.crops.field_ropani, sim.owned(household, Plot)
    account, remittance = sim.get(household, FinanceController), sim.find(household, Remittance)
    animals = Counter(animal.kind for animal in sim.owned(household, Animal))
    return {
        "land_ropani": round(len(plots) * size, 9),
        "paddy_ropani": round(sum(plot.paddy for plot in plots) * size, 9),
        "cash": account.cash,
        "debt": account.debt,
        "polytunnels": len(sim.owned(household, Polytunnel)),
        "remittance": 0.0 if remittance is None else monthly_remittance(remittance, sim.parameters.income),
        **{kind: animals[kind] for kind in sim.parameters.livestock.kinds},
    }
