"""Fit `mozambique/baseline` to the SAFI survey, and print how far its synthetic village is from the real one.

    python tools/fits/fit_manica.py FOLDER [--write] [--shortage]

FOLDER has the five files safi_*.csv (Woodhouse and others, CC BY 4.0). The scenario has the values of docs/manica.yaml,
with families, farms, herds and crops fitted in place of that file's tables. `--write` saves it. `--shortage` tries a
grid of the values that docs/manica.yaml says are fitted to the months of food shortage, and prints the closest.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml
from manica_survey import ROOT, SCENARIO, recalled_months, shortage, simulated_months, surveyed
from scipy import stats

import ecs_village as ev
from ecs_village.components import Age, Household, Kin, Sex
from ecs_village.components.farming import CropMix
from ecs_village.files import Area, convert

HECTARE = convert(1, Area.HECTARE, Area.ROPANI)
FEWEST_GROWERS = 0.05
"""A crop that fewer households grow is left out of the synthetic village."""
MAKE_UPS = (6, 8), (0.05, 0.15, 0.25), (45, 50, 55)
"""The values that are tried for the arguments of `make_up`."""
GRID = {
    "income.labour_probability": [0.1, 0.15, 0.2],
    "expenses.other_food": [1, 3],
    "spending.horizon": [0.12, 0.25],
}
TOLERANCES = {"households short": 0.2, "months short": 1.5, "September to February": 0.15}
HEAD = """\
description: A village like those of the SAFI survey in Manica, Mozambique
extends: nepal/adaptive
shock: false
# tools/fits/fit_manica.py writes this file from docs/manica.yaml and the survey (Woodhouse and others, CC BY 4.0).
start: 2017-01-01
currency: MZN
land_unit: hectare
parameters:  # A value is assumed unless its line, or the heading above it, says otherwise.
  population.households: 40
  population.survey.growing_days: {maize: 180, sorghum: 180}
  population.survey.price_levels: {maize: 0.825}
  polytunnels.crop: tunnel_tomatoes
"""


def quantiles(values: Sequence[float], number: int = 6) -> list[float]:
    """Return some equally likely values that stand for a sample."""
    return [round(float(one), 1) for one in np.quantile(values, (np.arange(number) + 0.5) / number)]


def households_of(sim: ev.Simulation) -> pl.DataFrame:
    """Return a village's households on its first day, with their land in hectares and their numbers of children."""
    results, hectares = sim.run(), sim.parameters.crops.field_ropani / HECTARE
    young = results["villagers"].group_by("household").agg(under_15=(pl.col("age_days") < 15 * 365).sum())
    heads = results["villagers"].select(referent="villager", female_head=pl.col("sex") == "female")
    return (
        results["households"]
        .join(young, "household")
        .join(heads, "referent")
        .with_columns(hectares=pl.col("fields") * hectares)
    )


def families(sim: ev.Simulation) -> dict[str, Any]:
    """Fit the types of household, and the ages and gaps within families."""
    years = {one: -age.born / 365 for one, (age,) in sim.query(Age)}
    wives = {one: kin.partner for one, (kin, sex) in sim.query(Kin, Sex) if sex.female and kin.partner}
    broods: dict[int, list[float]] = {}
    for child, (kin,) in sim.query(Kin):
        if kin.mother:
            broods.setdefault(kin.mother, []).append(years[child])
    gaps = [elder - younger for ages in broods.values() for younger, elder in pairwise(sorted(ages))]
    absent = dict.fromkeys(("lone", "couple", "with_grandmother", "with_grandparents", "complex"))
    return {
        "population.families.types": absent,
        "population.families.birth_intervals": quantiles([gap for gap in gaps if gap >= 0.75]),
        # An older mother's eldest child has often left home.
        "population.families.first_birth_ages": quantiles([years[m] - max(broods[m]) for m in broods if years[m] < 35]),
        "marriage.wife_younger_by": quantiles([years[husband] - years[wife] for wife, husband in wives.items()]),
    }


def make_up(sim: ev.Simulation, female_heads: float, mean: float, extended: float, oldest: float) -> dict[str, Any]:
    """Return the values for a mean number of children, and a share of households that have a married son at home.

    The other families keep every child at home, so their heads' ages are those of the survey's who are under `oldest`.
    Enough of them are widows' to give the share of `female_heads`.
    """
    heads = [max(-sim.get(one, Age).born / 365 for one in home.members) for _, (home,) in sim.query(Household)]
    shares = [round(float(share), 3) for share in stats.poisson.pmf(np.arange(12), mean - 1)]
    return {
        "population.families.widowed_share": round(female_heads / (1 - extended), 3),
        "population.families.sizes": {"younger": {"shares": shares}, "middle": None, "older": None},
        "population.families.types.nuclear.ages": quantiles([age for age in heads if age < oldest]),
        "population.families.types.nuclear.weight": round(1 - extended, 2),
        "population.families.types.with_daughter_in_law.weight": round(extended, 2),
    }


def holdings(sim: ev.Simulation, homes: pl.DataFrame) -> dict[str, Any]:
    """Fit land and herds as lines in the number of adults, and the spread of farms' sizes and yields."""
    adults, land = homes["adults"].to_numpy(), homes["hectares"].to_numpy()
    slope, base = np.polyfit(adults, land, 1)
    factors = [factor for _, (mix,) in sim.query(CropMix) for factor in mix.yield_factors.values()]
    farms = {
        "base_ropani": f"{base:.2f} ha",
        "ropani_per_adult": f"{slope:.2f} ha",
        "least_ropani": f"{land.min():.2f} ha",
        "noise_ropani": [0],
        "spread": round(float(np.log(land / (base + slope * adults)).std()), 2),
        "yield_spread": round(float(np.log(factors).std()), 2),
    }
    values: dict[str, Any] = {f"population.farms.{key}": value for key, value in farms.items()}
    for group, kind in (("poultry", "chickens"), ("goats", "goats"), ("bovines", "cattle")):
        keepers = homes.filter(pl.col(kind) > 0)
        slope = max(np.polyfit(keepers["adults"], keepers[kind], 1)[0], 0)
        base = (keepers[kind] - slope * keepers["adults"]).to_numpy().mean()
        herd = {"keepers": len(keepers) / len(homes), "base": float(base), "per_adult": float(slope)}
        values[f"livestock.groups.{group}"] = {key: round(value, 2) for key, value in herd.items()}
    values["livestock.groups.bovines"] |= {"land_steps_ropani": [], "one_female": False}
    receivers = [home.remittance for home in sim.parameters.surveyed_village(sim.clock).households.values()]
    values["population.opening.remittance_share"] = round(sum(map(bool, receivers)) / len(receivers), 3)
    return values | {"income.remittance": max(receivers)}


def crops(scenario: ev.Scenario) -> dict[str, Any]:
    """Return the crops as the model estimates them from the survey, leaving out rare crops and rare seasons."""
    kinds: dict[str, Any] = {}
    for name, crop in scenario.parameters.crops.kinds.items():
        if crop.land_share and crop.growers >= FEWEST_GROWERS:
            kinds[name] = {
                "use": crop.use.value,
                "land_share": round(crop.land_share, 3),
                "growers": round(crop.growers, 2),
                "ratio": round(crop.ratio, 1),
                "standard_yield": f"{crop.standard_yield * HECTARE:.0f} kg/ha",
                "price": round(crop.price, 1),
                "kept_share": round(crop.kept_share, 2),
                "fertiliser_cost": f"{crop.fertiliser_cost * HECTARE:.0f} per ha",
                "seed_kg": 0,
                "seed_cost": 0,
                "planting_day": crop.planting_day,
                "harvest_day": crop.harvest_day,
                "other_harvests": [[day, round(area, 2)] for day, area in crop.other_harvests if area >= 0.08],
            }
    return {"crops.kinds": kinds | {name: None for name in scenario.base.parameters.crops.kinds if name not in kinds}}


def assumed_lines() -> Iterator[str]:
    """Yield the manual's values with their comments, but for its tables and the herds, which are fitted here."""
    text = SCENARIO.read_text("utf-8")
    for block in re.findall(r"^  \S.*\n(?:   .*\n)*", text, re.MULTILINE):
        if not block.startswith(("  population.survey:", "  livestock.groups:")):
            yield block


def as_text(fitted: dict[str, Any]) -> str:
    def in_lines(key: str, value: Any, indent: str) -> str:
        flow = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=95).strip()[1:-1]
        return f"{indent}{key}: " + f"\n{indent}".join(flow.splitlines()) + "\n"

    lines = [in_lines(key, value, "  ") for key, value in fitted.items() if key != "crops.kinds"]
    lines += ["  crops.kinds:\n", *(in_lines(name, crop, "    ") for name, crop in fitted["crops.kinds"].items())]
    heading = "\n  # The rest is fitted to the survey, given the assumed weights of its bags, tins and crates.\n"
    return "".join([HEAD, *assumed_lines(), heading, *lines])


def synthetic(fitted: dict[str, Any]) -> pl.DataFrame:
    scenario = ev.load_scenario(yaml.safe_load(as_text(fitted)))
    return households_of(ev.Simulation(scenario.override({"steps": 0, "population.households": 500})))


def fit_make_up(sim: ev.Simulation, fitted: dict[str, Any], real: pl.DataFrame, female_heads: float) -> dict[str, Any]:
    """Find the families' make-up that comes closest to the survey's mean numbers of members, adults and children."""

    def error(values: dict[str, Any]) -> float:
        means = [homes.select("members", "adults", "under_15").mean() for homes in (synthetic(fitted | values), real)]
        return float(((means[0] - means[1]).to_numpy() ** 2).sum())

    return min((make_up(sim, female_heads, *point) for point in product(*MAKE_UPS)), key=error)


def fit_shortage(scenario: ev.Scenario, folder: Path) -> None:
    """Print the points of the grid that come closest to the recalled shortage, over two runs of five years each."""
    results = ev.sweep(ev.load_scenario({"extends": scenario, "steps": 5 * 365, "replicates": 2, "vary": GRID}))
    targets, months, rows = shortage(recalled_months(folder)), simulated_months(results), []
    for point, runs in results["summary"].group_by(*GRID):
        found = shortage(months.join(runs, "run", "semi"))
        error = sum(((found[key] - targets[key]) / tolerance) ** 2 for key, tolerance in TOLERANCES.items())
        rows.append(dict(zip(GRID, point, strict=True)) | found | {"error": error})
    with pl.Config(tbl_cols=-1, tbl_width_chars=160):
        print(targets, pl.DataFrame(rows).sort("error").head(10), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--shortage", action="store_true")
    arguments = parser.parse_args()
    scenario = surveyed(arguments.folder)
    if arguments.shortage:
        return fit_shortage(scenario, arguments.folder)
    sim = ev.Simulation(scenario.override({"steps": 0}))
    real = households_of(sim)
    fitted = families(sim) | holdings(sim, real) | crops(scenario)
    members = pl.read_csv(arguments.folder / "safi_members.csv", infer_schema=False)
    female_heads = (members.filter(B03_relationship_du="head")["B02_memb_gender"] == "female").to_numpy().mean()
    print(f"The survey lists a woman as the head of {female_heads:.0%} of households. The rows have the model's heads.")
    fitted = fit_make_up(sim, fitted, real, float(female_heads)) | fitted
    columns = "members", "adults", "under_15", "female_head", "hectares", "cattle", "goats", "chickens"
    for name, homes in (("survey", real), ("synthetic", synthetic(fitted))):
        print(
            f"{name:<10}",
            *(
                f"{one} {homes[one].to_numpy().mean():.2f} (SD {homes[one].to_numpy().std(ddof=1):.2f})"
                for one in columns
            ),
            sep="  ",
        )
    if arguments.write:
        (ROOT / "scenarios" / "mozambique" / "baseline.yaml").write_text(as_text(fitted), "utf-8")


if __name__ == "__main__":
    main()
