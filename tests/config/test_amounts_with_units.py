"""Areas, yields and money per area, written with their units wherever a scenario takes a value."""

import json
import re
from collections.abc import Mapping

import attrs
import pytest

import ecs_village as ev
from ecs_village.config.settings import apply, flatten
from ecs_village.experiments.fitting.spaces import read_fit
from ecs_village.files import InputTable
from ecs_village.files.documents import Place

ROPANI = (74 * 0.3048) ** 2 / 10_000
ACRE = 43_560 * 0.3048**2 / 10_000
"""Each of the two is in hectares."""
FIELD, YIELD, COST = "crops.field_ropani", "crops.kinds.maize.standard_yield", "crops.kinds.maize.fertiliser_cost"


@pytest.fixture(scope="module")
def nepal():
    return ev.load_scenario("nepal/baseline")


def extending(**keys):
    return ev.load_scenario({"extends": "nepal/baseline", **keys})


@attrs.frozen
class Own(ev.Parameters):
    garden: float | None = ev.parameter(None, about="", source="", unit="ropani", low=0)
    plots: Mapping[str, float] = ev.parameter({}, about="", source="", unit="acres")
    steps: tuple[float, ...] = ev.parameter((), about="", source="", unit="ropani")
    manure: float = ev.parameter(0.0, about="", source="", unit="t/ha")
    weeding: float = ev.parameter(0.0, about="", source="", unit="hours per ha")
    rent: float = ev.parameter(0.0, about="", source="", unit="{currency} per acre a year")
    allowance: float = ev.parameter(0.0, about="", source="", unit="ha per adult")
    yard: int = ev.parameter(0, about="", source="", unit="square metres")
    either: float | InputTable = ev.parameter(0.0, about="", source="", unit="ha")


@pytest.mark.parametrize(
    ("key", "written", "expected"),
    [
        (FIELD, "0.25 ha", 0.25 / ROPANI),
        (FIELD, "2 Acres", 2 * ACRE / ROPANI),
        (FIELD, "1,000 m²", 0.1 / ROPANI),
        (FIELD, "2 ropani 4 aana", 2.25),
        (FIELD, "1e1", 10),
        (YIELD, "1.2 t/ha", 1200 * ROPANI),
        (YIELD, "500 kg per acre", 500 / ACRE * ROPANI),
        ("crops.kinds.maize.seed_kg", "25kg/ha", 25 * ROPANI),
        (COST, "1500 per ha", 1500 * ROPANI),
        (COST, "1,500/ha", 1500 * ROPANI),
    ],
)
def test_a_value_is_converted_to_its_declared_unit(nepal, key, written, expected):
    assert nepal.override({key: written}).value(key) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("key", "written", "expected"),
    [
        ("garden", "1 ha", 1 / ROPANI),
        ("garden", None, None),
        ("plots", {"upper": "1 ha"}, {"upper": 1 / ACRE}),
        ("steps", ["2 acres", "1 ha", 30], (2 * ACRE / ROPANI, 1 / ROPANI, 30)),
        ("manure", "100 kg/acre", 0.1 / ACRE),
        ("weeding", "10 hours per acre", 10 / ACRE),
        ("rent", "100 per ha a year", 100 * ACRE),
        ("allowance", "1 acre", ACRE),
        ("yard", "0.05 ha", 500),
        ("either", "1 acre", ACRE),
    ],
)
def test_a_users_own_parameters_convert_by_their_declarations(key, written, expected):
    assert getattr(apply(Own(), flatten({key: written}, Place("own"))), key) == pytest.approx(expected)


def test_malawi_takes_areas_in_acres():
    malawi = ev.load_scenario("malawi/baseline")
    key = next(one.key for one in ev.model.parameters.entries(malawi.parameters) if one.key.endswith("clearing_ha"))
    assert malawi.override({key: "1 acre"}).value(key) == pytest.approx(ACRE)


@pytest.mark.parametrize(
    ("key", "written", "cause"),
    [
        (FIELD, "1 t/ha", "must be an area"),
        (FIELD, "2 furlongs", '"furlongs" is not a known unit'),
        (FIELD, "100 ha", 'must be 0.005088 to 5.087 ha, not "100 ha"'),
        (FIELD, "0,5 ha", "Write decimals with a point"),
        (YIELD, "12 bags/ha", 'The size of "bags" depends on the place'),
        (YIELD, "1200 kg", "must be a weight per area"),
        (YIELD, "1.2/ha", "must be a weight per area"),
        (COST, "1500 kg/ha", "must be money per area"),
        (COST, "1500 USD/ha", "leave out the currency"),
        ("crops.oxen_hire", "1500 per ha", 'Its unit is "money per field"'),
        ("crops.yield_multiplier", "1 ha", "only areas and amounts per area are converted"),
    ],
)
def test_an_unfit_unit_is_refused_with_its_place_and_cause(tmp_path, key, written, cause):
    (file := tmp_path / "site.yaml").write_text(f"extends: nepal/baseline\nparameters:\n  {key}: {written}\n")
    with pytest.raises(ev.ScenarioError, match=rf"site.yaml.*3.*{key}.*{re.escape(cause)}"):
        ev.load_scenario(file)


@pytest.mark.slow
def test_experiments_changes_and_manifests_take_units():
    study = extending(
        parameters={FIELD: "0.1 ha"},
        changes=[{"from": "2016-01-01", "set": {YIELD: "2 t/ha"}}],
        arms={"plain": {}, "dear": {"parameters": {COST: "9000/ha"}}},
        vary={"crops.kinds.rice.seed_kg": {"from": "10 kg/ha", "to": "30 kg/ha", "step": "10 kg/ha"}},
        sensitivity={"rice": {"crops.kinds.rice.standard_yield": ["1 t/ha", "3000 kg/ha"]}},
        uncertainty={"crops.kinds.rice.seed_cost": ["100 per ha", "100 per acre"]},
    )
    for one in (study, ev.load_scenario(json.loads(json.dumps(study.to_dict())))):
        assert one == study
        assert one.value(FIELD) == pytest.approx(0.1 / ROPANI)
        later = one.parameters_by_step(one.clock())[366]
        assert later.crops.kinds["maize"].standard_yield == pytest.approx(2000 * ROPANI)
        assert one.arm("dear").value(COST) == pytest.approx(9000 * ROPANI)
        assert [*one.vary.values()] == [pytest.approx((10 * ROPANI, 20 * ROPANI, 30 * ROPANI))]
        assert [*one.sensitivity["rice"].values()] == [pytest.approx((1000 * ROPANI, 3000 * ROPANI))]
        assert [*one.uncertainty.values()] == [pytest.approx((100 * ROPANI, 100 * ROPANI / ACRE))]


def test_a_range_in_two_units_is_refused():
    with pytest.raises(ev.ScenarioError, match="in one unit"):
        extending(vary={FIELD: {"from": "1 ha", "to": 40, "step": "1 ha"}})


def test_calibration_bounds_take_units(nepal):
    fit = read_fit(nepal, {YIELD: {"log": ["1 t/ha", "2 t/ha"]}}, Place("fit"))
    assert tuple(fit[YIELD][YIELD]) == pytest.approx((1000 * ROPANI, 2000 * ROPANI))


@pytest.mark.slow
def test_a_sweeps_column_is_in_the_declared_unit():
    found = ev.sweep(extending(steps=0, replicates=1, vary={FIELD: ["0.1 ha", "1 acre"]}), workers=1)
    assert found["summary"][FIELD].to_list() == pytest.approx([0.1 / ROPANI, ACRE / ROPANI])


def test_a_fork_takes_units(nepal):
    fork = ev.Simulation(nepal.override({"steps": 2})).fork({YIELD: "2 t/ha"})
    fork.step()
    assert fork.parameters.crops.kinds["maize"].standard_yield == pytest.approx(2000 * ROPANI)
