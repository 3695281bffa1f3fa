"""Whole runs of the arid model, and the three forms of `climate.pdsi`."""

import json

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecs_village as ev
from ecs_village.components.settlements import Climate, Landscape, Settlers
from ecs_village.config.descriptions import describe_parameters
from ecs_village.experiments.sweeps import varied_arms
from ecs_village.systems.arid import figures

SMALL = {"steps": 12, "landscape.side": 6, "population.households": 60}
DESCRIBED, CODED = (ev.load_scenario(f"arid/{name}").override(SMALL) for name in ("as-described", "baseline"))


def run(values=None, scenario=DESCRIBED, **options):
    return ev.Simulation(scenario.override(values or {}), **options).run()


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rain.csv").write_text("Year,PDSI\n901,-2.5\n900,1\n902,3\n")
    return "rain.csv"


@pytest.mark.slow
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([DESCRIBED, CODED]),
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 1000),
            "sharing.strategy": st.sampled_from(["restricted", "pooling", "independent"]),
            "landscape.side": st.sampled_from([6, 1, 3]),
            "storage.years": st.sampled_from([5, 0, 1]),
            "storage.loss": st.floats(0, 1),
            "storage.buffer": st.floats(0, 100),
            "exchange.transport_loss": st.floats(0, 0.6),
            "migration.radius": st.sampled_from([5, 0, 1]),
        }
    ),
)
def test_food_and_households_balance_every_year(scenario, values):
    years = run(values, scenario, check=True)["landscape"]
    gained = years["harvested"] - years["eaten"] - years["spoiled"] - years["lost_in_exchange"] - years["abandoned"]
    assert years["stored"].diff()[1:].to_list() == approx(gained[1:].to_list(), abs=1e-6)
    assert (years["population"].diff() == years["births"] - years["deaths"]).all()
    assert (years["eaten"] <= 85 * years["population"].shift() + 1e-6).all()


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda settlers: settlers.stocks.__iadd__(1), "food does not balance"),
        (lambda settlers: settlers.cell.fill(36), "cell is 36"),
        (lambda settlers: setattr(settlers, "debt", settlers.debt[1:]), "another number in `debt`"),
    ],
)
def test_a_checked_run_names_the_system_that_breaks_it(harm, words):
    class Meddler(ev.System):
        def process(self, sim):
            harm(sim.single(Settlers))

    sim = ev.Simulation(DESCRIBED, check=True)
    sim.add_system(Meddler(), after="HarvestSystem")
    with pytest.raises(ev.VillageError, match=f"Meddler broke an invariant.*{words}"):
        sim.run()


def test_the_summary_is_the_mean_of_the_years_after_the_burn_in_even_if_unrecorded():
    years = run()["landscape"].filter(pl.col("step") > 4)
    summary = run({"output.burn_in": 4, "record.every": "never"})["summary"]
    found = summary.select("mean_population", "mean_settlement_size", "mean_resource", "migrations_per_year").row(0)
    assert found == approx(
        years.select("population", "mean_settlement_size", "mean_resource", "migrations").mean().row(0)
    )
    assert summary["population"].item() == years["population"][-1]


def test_a_landscape_that_dies_out_runs_on():
    values = {"steps": 40, "climate.pdsi": -8, "population.death_rate": 0.2, "sharing.strategy": "pooling"}
    last = run(values, check=True)["landscape"].row(-1, named=True)
    assert (last["step"], last["population"], last["mean_settlement_size"]) == (40, 0, None)


def test_a_fork_goes_on_as_the_original_does():
    sim = ev.Simulation(CODED, check=True)
    sim.step(5)
    twin, dry = sim.fork(), sim.fork({"climate.pdsi": -6})
    assert dry.run()["landscape"]["pdsi"][6:].to_list() == [-6] * 7
    assert twin.run()["landscape"].equals(sim.run()["landscape"])
    assert sim.run()["landscape"].equals(run(scenario=CODED)["landscape"])


def test_the_baseline_is_the_original_by_either_name():
    assert ev.load_scenario("arid/as-coded").parameters == ev.load_scenario("arid/baseline").parameters


def test_the_swings_of_the_population_are_those_of_the_years_after_the_burn_in():
    results = run({"output.burn_in": 4})
    counts = results["landscape"].filter(pl.col("step") > 4)["population"]
    found = results["summary"].select("lowest_population", "population_variation").row(0)
    assert found == approx((counts.min(), counts.std(ddof=0) / counts.mean()))


def test_each_cell_regrows_to_its_own_capacity():
    own = pl.DataFrame({"x": [1, 2], "y": [0, 3], "capacity": [0, 400]})
    values = {"soil.capacities": own, "soil.capacity_spread": 0.5, "soil.depletion": 0}
    sim = ev.Simulation(CODED.override(values), check=True)
    sim.single(Landscape).soil[20] = 200
    sim.step()
    assert sim.single(Landscape).soil[[1, 20]] == approx([0.0001, 200 + 0.0844 * 200 * 0.5 * 0.5])
    cells = sim.run()["cells"].filter(step=12)
    drawn = cells.filter(~pl.col("capacity").is_in([0.0, 400.0]))
    assert drawn.height == 34 and drawn["resource"].to_list() == approx(drawn["capacity"].to_list())
    assert 50 <= drawn["capacity"].min() < 70 and 130 < drawn["capacity"].max() <= 150


def test_the_baseline_has_table_2s_ranges_with_storage_counted_as_the_port_does():
    assert dict(DESCRIBED.sensitivity["storage_years"]) == {"storage.years": (1, 9)}
    expected = {name: dict(group) for name, group in DESCRIBED.sensitivity.items()}
    expected["storage_years"] = {"storage.years": (0, 8)}
    assert {name: dict(group) for name, group in CODED.sensitivity.items()} == expected


def test_paired_scenarios_share_a_climate_that_repeats():
    short = {"climate.synthetic.years": 5}
    one, other, reseeded = (
        run(short | values)["landscape"]["pdsi"].to_list()[1:]
        for values in ({}, {"sharing.strategy": "pooling", "population.households": 9}, {"seed": 2})
    )
    assert one == other != reseeded and one[:5] == one[5:10] and len(set(one)) == 5


def test_the_synthetic_climate_has_cibolas_mean_and_spread():
    series = ev.Simulation(DESCRIBED.override({"climate.synthetic.years": 100_000})).single(Climate).synthetic
    assert (series.mean(), series.std()) == approx((-0.169, 2.184), abs=0.025)


def test_pdsi_is_a_table_a_frame_or_a_constant(table):
    for source in (table, {"file": table}, pl.read_csv(table)):
        assert run({"climate.pdsi": source})["landscape"]["pdsi"].to_list() == [None, *[1, -2.5, 3] * 4]
    assert run({"climate.pdsi": "-2", "climate.shift": 0.5})["landscape"]["pdsi"][1:].to_list() == [-1.5] * 12


@pytest.mark.slow
def test_each_form_of_pdsi_replaces_any_other_and_survives_the_manifest(table):
    forms = (table, "synthetic", -1.5, 0)
    for form in forms:
        scenario = DESCRIBED.override({"climate.pdsi": form})
        assert all(
            DESCRIBED.override({"climate.pdsi": old}).override({"climate.pdsi": form}) == scenario for old in forms
        )
        results = ev.Simulation(scenario).run()
        stored = ev.load_scenario(json.loads(json.dumps(results.manifest["scenario"])))
        assert ev.Simulation(stored).run()["landscape"].equals(results["landscape"])


def test_pdsi_varies_over_all_its_forms(table):
    scenario = ev.load_scenario({"extends": "arid/baseline", "vary": {"climate.pdsi": ["synthetic", 0, table]}})
    assert [arm.labels["climate.pdsi"][0] for arm in varied_arms(scenario)] == ["synthetic", "0", "rain.csv"]
    assert ev.load_scenario(scenario.to_dict()) == scenario
    assert "(table; or synthetic; or number, -20 to 20)" in describe_parameters(scenario, "climate.pdsi")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"climate.pdsi": "syntetic"}, 'no file "syntetic".*takes: synthetic; or number, -20 to 20'),
        ({"climate.pdsi": 99}, "must be -20 to 20"),
        ({"climate.pdsi": None}, "takes: synthetic"),
        ({"climate.pdsi": True}, "takes: synthetic"),
        ({"climate.pdsi.sheet": "rain"}, "file"),
        ({"climate.pdsi": pl.DataFrame({"year": [1, 3], "pdsi": [0, 0]})}, "row 2.*there is no 2"),
        ({"climate.pdsi": pl.DataFrame({"year": [1, 1], "pdsi": [0, 0]})}, "repeated"),
        ({"climate.pdsi": pl.DataFrame({"year": [1, 2], "pdsi": [0.0, -99.999]})}, "row 2.*-20 to 20"),
        ({"soil.capacities": pl.DataFrame({"x": [6], "y": [0], "capacity": [1]})}, "row 1.*0 to 5"),
        ({"soil.capacities": pl.DataFrame({"x": [1, 1], "y": [0, 0], "capacity": [1, 2]})}, "row 2.*each cell once"),
        ({"soil.regime": "hysterisis"}, 'Did you mean "hysteresis"'),
        ({"population.need": 201}, "death rate would be negative"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(values, words):
    with pytest.raises(ev.VillageError, match=words):
        DESCRIBED.override(values)


def test_the_map_shows_the_recorded_cells_of_the_year_asked_for():
    results = run({"output.maps": 3})
    mapped = results["cells"].group_by("step").agg(pl.col("households").sum()).sort("step")
    assert mapped.rows() == results["landscape"].select("step", "population").rows()[::4]
    chart = figures.landscape_map(results, year=9).to_dict(validate=False)
    values = {control["name"]: control["value"] for control in chart["params"]}
    assert values["moments"][values["moment"]] == "Year 8"
