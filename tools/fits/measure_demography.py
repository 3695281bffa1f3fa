"""The total fertility rates and life expectancies of simulated villages, against those that were asked for.

python tools/fits/measure_demography.py --households 400 --safi FOLDER/safi_members.csv
"""

import argparse
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ecs_village as ev
from ecs_village.components import Age, Fertility, Sex

YEAR = ev.DAYS_PER_YEAR
VISIT = YEAR // 5
REQUESTS = (7, 40), (5.2, 59), (1.3, 82)
"""Pairs of a total fertility rate and a life expectancy."""
BIRTHS, WOMEN, DEATHS, PEOPLE = range(4)
Counts = NDArray[np.float64]


def observe(values: Mapping[str, Any], years: int, seed: int) -> Counts:
    """Run a village, and count its births, woman-years, deaths and person-years by year of the run and of age."""
    scenario = {"extends": "nepal/baseline", "steps": years * YEAR, "parameters": values, "record": {"every": "never"}}
    sim = ev.Simulation(scenario, seed=seed)
    counts, born, borne = np.zeros((4, years, 125)), dict[int, int](), dict[int, int]()
    for step in range(0, years * YEAR + 1, VISIT):
        sim.step(step - sim.clock.step)
        for one, (age, sex) in sim.query(Age, Sex):
            born[one] = age.born
            if step < years * YEAR:
                counts[[PEOPLE, WOMEN] if sex.female else PEOPLE, step // YEAR, (step - age.born) // YEAR] += 1 / 5
        for wife, (fertility,) in sim.query(Fertility):
            if fertility.children > borne.get(wife, fertility.children):
                counts[BIRTHS, (step - 1) // YEAR, (step - VISIT // 2 - born[wife]) // YEAR] += 1
            borne[wife] = fertility.children
    events = sim.run()["events"]
    for step, one in events.filter(kind="death").select("step", "entity").rows():
        counts[DEATHS, (step - 1) // YEAR, (step - born.get(one, step)) // YEAR] += 1  # an unseen one is a newborn
    return counts


def total_fertility(counts: Counts) -> float:
    """Sum the birth rates of the five-year age groups from 10 to 49."""
    births, women = (counts[kind, :, 10:50].sum(axis=0).reshape(-1, 5).sum(axis=1) for kind in (BIRTHS, WOMEN))
    return float(5 * (births / np.maximum(women, 1e-9)).sum())


def life_table(counts: Counts) -> tuple[float, float]:
    """Return the life expectancy and the share who die before 5, from the death rates at each age up to an open 90+."""
    deaths, people = (counts[kind].sum(axis=0) for kind in (DEATHS, PEOPLE))
    alive = np.exp(-np.cumsum(np.append(0, deaths[:90] / np.maximum(people[:90], 1e-9))))
    beyond = alive[-1] * people[90:].sum() / max(deaths[90:].sum(), 1)
    return float((alive[1:] + alive[:-1]).sum() / 2 + beyond), float(1 - alive[5])


def safi_roster(path: Path) -> dict[str, Any]:
    """Read the SAFI survey's members, in which "unmarried" is a partner who has had no wedding."""
    columns = {
        "household": "_parent_index",
        "sex": "B02_memb_gender",
        "relation": "B03_relationship_du",
        "marital_status": "B04_memb_marital_status",
        "age": "B05_memb_age",
    }
    codes = {"marital_status": {"unmarried": "married", "widow/er": "widowed", "na": "single"}}
    return {"population.survey.villagers": {"file": str(path), "columns": columns, "codes": codes}}


def report(name: str, village: Mapping[str, Any], total: float, expectancy: float, years: int, seeds: int) -> None:
    values = {**village, "fertility.total": total, "mortality.life_expectancy": expectancy}
    counts = np.sum([observe(values, years, seed) for seed in range(1, seeds + 1)], axis=0)
    periods = (0, 1), (1, 5), (5, years), (0, years)
    rates = "  ".join(f"{first + 1}-{last}: {total_fertility(counts[:, first:last]):.2f}" for first, last in periods)
    lived, died = life_table(counts)
    print(f"{name:<9} fertility {total}, in years {rates} ({counts[BIRTHS].sum():,.0f} births)", end="; ")
    print(f"life expectancy {expectancy}: {lived:.1f}, with {died:.1%} dead by 5", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--households", type=int, default=400)
    parser.add_argument("--years", type=int, default=15)
    parser.add_argument("--safi", type=Path, help="The SAFI survey's table of members, which is run with 6 seeds")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ev.VillageNote)
    if options.safi:
        report("SAFI", safi_roster(options.safi), 5.2, 59, options.years, seeds=6)
    for total, expectancy in REQUESTS if options.households else ():
        report("Synthetic", {"population.households": options.households}, total, expectancy, options.years, seeds=1)


if __name__ == "__main__":
    main()
