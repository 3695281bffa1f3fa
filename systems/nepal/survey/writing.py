"""A simulation's village, as the two tables that a survey would give."""

from collections import Counter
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
    Member,
    Plot,
    Polytunnel,
    Remittance,
    Sex,
)
from ecs_village.simulation import Simulation
from ecs_village.systems.nepal.income import monthly_remittance
from ecs_village.systems.people.roster import RELATIVES


def survey_tables(sim: Simulation) -> dict[str, pl.DataFrame]:
    households, villagers = ([entity for entity, _ in sim.query(kind)] for kind in (Household, Member))
    names: dict[int | None, str | None] = {None: None}
    for letter, entities in (("H", households), ("V", villagers)):
        for number, entity in enumerate(entities, 1):
            names[entity] = label.text if (label := sim.find(entity, Label)) else f"{letter}{number}"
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
    return {
        "population.survey.households": pl.DataFrame(homes),
        "population.survey.villagers": pl.DataFrame(people, schema_overrides=dict.fromkeys(RELATIVES, pl.String)),
    }


def _holdings(sim: Simulation, household: int) -> dict[str, Any]:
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
