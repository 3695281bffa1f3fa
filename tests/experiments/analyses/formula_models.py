"""One-year models whose statistics are formulas of three parameters, a whole number and the seed."""

from enum import StrEnum
from math import sin

import attrs
import numpy as np

import ecs_village as ev
from ecs_village.components import FinanceController, Household


@attrs.frozen
class Knobs(ev.Parameters):
    z: float = ev.parameter(1.0, about="A knob", source="assumed")
    a: float = ev.parameter(1.0, about="A knob", source="assumed")
    m: float = ev.parameter(1.0, about="A knob", source="assumed")
    mean: int = ev.parameter(1, about="A whole number, named like a column of a comparison", source="assumed")


def luck(seed):
    """Two standard normal draws."""
    return np.random.default_rng(seed).normal(size=2).tolist()


class Formula(ev.Observer):
    def summarise(self, sim):
        p = sim.parameters
        return self.of(p.z, p.a, p.m, *luck(sim.seed))


class Factorial(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {
            "exact": 100 + 10 * z + 3 * a + 2 * z * a + 5 * z * a * m + 7 * u,
            "noisy": 20 + 6 * u + z * (2 + v),
            "untouched": 0.1 + u / 3,
            "patchy": None if z == 1 and u > 0 else z * (2 + v),
        }


class Blank(ev.Observer):
    def summarise(self, sim):
        return {"blank": float("nan")}


class Responses(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {
            "scaled": z * (10 + u),
            "noisy": 10 + u + (z - 1) * (5 + 3 * v),
            "owed": -50 + 10 * z + u / 100,
            "about_zero": u + z - 1,
            "zero": 0.0,
        }


class Ishigami(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {"y": sin(z) + 7 * sin(a) ** 2 + 0.1 * m**4 * sin(z)}


class Linear(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {"y": 3 * z - 2 * a + u, "constant": 4.0, "patchy": None if u > 1 else z}


class Fragile(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {"y": 1 / z + u}


class Targets(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {"curve": z**2, "product": z * a, "twice": 2 * z * a, "noisy": 4 * z + u, "faint": z / 1000 + u} | (
            {"sometimes": z} if u > 0 else {}
        )


class Relief(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        costs = {"programme_cost": 100 * z or None, "bill": 1 + z}
        return {"gap": 10 + u - 2 * z, "works": u + (z > 0), "noise": z * v} | costs


class Flows(ev.System):
    """A year of one household: pay, food, a gamble, a gift in runs with a lucky seed, and a loan."""

    def process(self, sim):
        p, (u, v) = sim.parameters, luck(sim.seed)
        for home, _ in sim.query(Household):
            flows = {"pay": 1000 * p.z, "food": -1500 * p.a, "gamble": round(100 * u), "gift": 50 * p.m * (v > 1)}
            for category, amount in flows.items():
                sim.ledger.book(home, category, amount)


class OneHome(ev.System):
    def process(self, sim):
        sim.ledger.book(sim.spawn(Household(), FinanceController(), key=("home",)), "opening", 70)


def formula(observer, **keys):
    model = {"step": "year", "parameters": Knobs, "observer": observer}
    return {"model": model, "steps": 1, "record": {"every": "never"}, **keys}


def with_accounts(observer=None, **keys):
    model = {"step": "year", "parameters": Knobs, "observer": observer, "setup": [OneHome]}
    return {"model": model, "steps": 1, "systems": [Flows], **keys}


def as_yaml(observer, *lines):
    model = f'model: {{step: year, parameters: "formula_models:Knobs", observer: "formula_models:{observer}"}}'
    return "\n".join([model, "steps: 1", "record: {every: never}", *lines, ""])


class Soil(StrEnum):
    POOR = "poor"
    FAIR = "fair"
    GOOD = "good"


@attrs.frozen
class Kinds(ev.Parameters):
    whole: int = ev.parameter(1, about="Whole", source="assumed")
    real: float = ev.parameter(1.0, about="Real", source="assumed")
    is_on: bool = ev.parameter(False, about="True or false", source="assumed")
    soil: Soil = ev.parameter(Soil.POOR, about="A choice", source="assumed")


class Weighs(ev.Observer):
    @staticmethod
    def of(own):
        return {
            "y": 10 * own.whole + 12 * own.real + 100 * own.is_on + {"poor": 0, "fair": 1000, "good": 3000}[own.soil]
        }
