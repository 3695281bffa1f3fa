"""Small Malawi villages whose outcomes can be worked out by hand."""

from functools import cache

import polars as pl

import ecs_village as ev
from ecs_village.components import Household, Label

CERTAIN = {
    "rainfall.cv": 0,
    "market.price_cv": 0,
    "market.efficiency": 1,
    "market.farm_gate": 1,
    "growth.rate": 0,
    "work.luck": 0,
    "work.non_farm_wage": 0.35,
    "work.foraging": 0,
    "farming.clearing_chance": 0,
    "spending": {"per_person": 0, "of_income": 0, "of_savings": 0},
    "types": {kind: {"input_access": 0, "scheme_access": 0} for kind in ("farmer", "labourer", "non_farm")},
    "village.forest_ha": 100,
    "village.water_ha": 1,
}
"""A dollar buys 3,600 / 0.2 = 18,000 kcal."""
NO_WORK = {"work.ganyu_availability": 0, "work.non_farm_availability": 0}
MAN = ("male", 35)
"""As a farmer he needs 2,500 x 30 = 75,000 kcal, and has 120 hours, 66 of them for the farm."""


@cache
def baseline():
    return ev.load_scenario("malawi/baseline")


def synthetic(households=12, steps=24, seed=1, check=False, **values):
    values = {key.replace("__", "."): value for key, value in values.items()}
    scenario = baseline().override({"village.households": households, "steps": steps, **values})
    return ev.Simulation(scenario, seed=seed, check=check)


def home(kind="farmer", people=(MAN,), plots=(), capital=0.0, cattle=0, poultry=0):
    return {"type": kind, "people": people, "plots": plots, "capital": capital, "cattle": cattle, "poultry": poultry}


def village(*homes, steps=12, values=None, check=False):
    """Households "0", "1" and so on, whose farm plots grow only grains."""
    own = ("type", "capital", "cattle", "poultry")
    tables = {
        "households": [{"household": n, **{name: h[name] for name in own}} for n, h in enumerate(homes)],
        "people": [
            {
                "household": n,
                "person": m,
                "sex": sex,
                "age": age,
                "education": 0,
                "health": health[0] if health else 1.0,
            }
            for n, h in enumerate(homes)
            for m, (sex, age, *health) in enumerate(h["people"])
        ],
        "plots": [
            {"household": n, "plot": m, "area_ha": float(area), "kind": "farm", "fertility": 1}
            for n, h in enumerate(homes)
            for m, area in enumerate(h["plots"])
        ],
    }
    settings = {f"village.survey.{name}": pl.DataFrame(rows) for name, rows in tables.items() if rows}
    for kind in ("farmer", "labourer", "non_farm"):
        settings[f"types.{kind}.sample.landholders"] = 0
        for name in baseline().parameters.farming.combinations:
            settings[f"types.{kind}.preferences.{name}"] = float(name == "grains")
    scenario = baseline().override({**CERTAIN, **settings, "steps": steps})
    return ev.Simulation(scenario.override(values) if values else scenario, check=check)


def entity(sim, number):
    return next(e for e, (label, _) in sim.query(Label, Household) if label.text == str(number))


def months(sim, column, step=1):
    """Each household's value on a step, at the end of the run."""
    return sim.run()["months"].filter(step=step)[column].to_list()
