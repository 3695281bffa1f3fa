"""A small model, random folders of scenario files for it, and what each file should come to."""

from pathlib import Path

import attrs
import yaml
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.components import FinanceController, Household

KEYS = ("a", "b", "c")


@attrs.frozen
class Values(ev.Parameters):
    homes: int = ev.parameter(1, about="At the start", source="assumed", setup_only=True)
    a: float = ev.parameter(1.0, about="Paid each year", source="assumed")
    b: float = ev.parameter(1.0, about="Paid each year", source="assumed")
    c: float = ev.parameter(1.0, about="Paid each year", source="assumed")
    loss: float = ev.parameter(0.0, about="Taken each year", source="assumed")


class Open(ev.System):
    def process(self, sim):
        for number in range(sim.parameters.homes):
            sim.spawn(Household(), FinanceController(), key=("home", number))


class Pay(ev.System):
    def process(self, sim):
        values = sim.parameters
        for home, (_, account) in sim.query(Household, FinanceController):
            sim.ledger.book(home, "pay", values.a + 10 * values.b + 100 * values.c - values.loss + account.cash / 8)


class Gift(ev.System):
    def __init__(self, amount: float = 0.0):
        self.amount = amount

    def process(self, sim):
        for home, _ in sim.query(Household):
            sim.ledger.book(home, "gift", self.amount)


class Cash(ev.Observer):
    def summarise(self, sim):
        return {"cash": sum(account.cash for _, (account,) in sim.query(FinanceController))}


MODEL = {
    "model": {"step": "year", "parameters": "layered:Values", "observer": "layered:Cash", "setup": ["layered:Open"]},
    "steps": 4,
    "systems": ["layered:Pay", {"use": "layered:Gift", "name": "Spare", "with": {"amount": 7}}],
}
NEVER = {"extends": "model.yaml", "shock": True, "changes": [{"from": 99, "set": {"loss": 1000}}]}
"""A stressor that comes after the run has ended."""

keys = st.sampled_from(KEYS)
numbers = st.integers(2, 9)
values = st.dictionaries(keys, numbers, max_size=2)


@st.composite
def folders(draw, most=5):
    """Each file's contents by its name. A file extends one or more of those before it."""
    files = {"model.yaml": MODEL, "never.yaml": NEVER}
    for number in range(draw(st.integers(1, most))):
        earlier = [name for name in files if name != "never.yaml"]
        data = {"extends": draw(st.lists(st.sampled_from(earlier), min_size=1, max_size=3, unique=True))}
        data["parameters"] = draw(values)
        kinds = st.sampled_from(["set", "scale"])
        data["changes"] = [
            {"from": draw(st.integers(2, 4)), draw(kinds): {draw(keys): draw(numbers)}}
            for _ in range(draw(st.integers(0, 2)))
        ]
        gifts = [f"Gift{number}{letter}" for letter in "xy"[: draw(st.integers(0, 2))]]
        data["systems"] = {"add": [{"use": "layered:Gift", "name": name, "with": {"amount": 3}} for name in gifts]}
        if draw(st.integers(0, 5)) == 0 and "Spare" in expected(files, chain(files, data["extends"]))["systems"]:
            data["systems"]["remove"] = ["Spare"]
        if draw(st.integers(0, 3)) == 0:
            data["uncertainty"] = {draw(keys): [10 * number + 1, 10 * number + 2]}
        if (shock := draw(st.sampled_from([None, None, True, False]))) is not None:
            data["shock"] = shock
        files[f"f{number}.yaml"] = data
    return files


def own(files):
    return [name for name in files if name.startswith("f")]


def write(files):
    for name, data in files.items():
        Path(name).write_text(yaml.safe_dump(data), encoding="utf-8")


def chain(files, names):
    """The files that some names bring, each once, in the order that the manual gives."""
    found = []
    for name in [names] if isinstance(names, str) else names:
        found += [*chain(files, files[name].get("extends", [])), name]
    return list(dict.fromkeys(found))


def expected(files, names):
    made = {"values": dict.fromkeys(KEYS, 1), "changes": [], "systems": ["Pay", "Spare"]}
    for data in (files[name] for name in names if name != "model.yaml"):
        edits = data.get("systems", {})
        made["values"] |= data.get("parameters", {})
        made["changes"] += [(one["from"], one.get("set", {}), one.get("scale", {})) for one in data["changes"]]
        made["systems"] += [one["name"] for one in edits.get("add", [])]
        made["systems"] = [name for name in made["systems"] if name not in edits.get("remove", [])]
    return made


def actual(scenario):
    return {
        "values": {key: scenario.value(key) for key in KEYS},
        "changes": [(one["from"], one["set"], one.get("scale", {})) for one in scenario.to_dict()["changes"]],
        "systems": [spec.name for spec in scenario.systems],
    }
