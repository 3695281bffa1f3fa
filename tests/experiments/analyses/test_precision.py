"""A study with a precision stops when it knows its main effect well enough."""

from pathlib import Path

import numpy as np
import pytest
from check_precision import SHAPES, stopping_early
from formula_models import Formula, as_yaml, formula, luck
from scipy import stats

import ecs_village as ev
from ecs_village.components import Household
from ecs_village.experiments.precision import looks
from ecs_village.experiments.workers import Workers

pytestmark = pytest.mark.slow


class Gain(Formula):
    """The effect of z is 10, with a standard deviation of `a`."""

    @staticmethod
    def of(z, a, m, u, v):
        return {"y": 50 * u + z * (10 + a * v), "idle": u}


def study(spread, **keys):
    return formula(Gain, parameters={"a": spread}, vary={"z": [0, 1]}, **keys)


def share(effects):
    return stats.t.ppf(0.975, len(effects) - 1) * stats.sem(effects) / np.mean(effects)


def test_it_stops_at_the_first_look_that_has_the_precision(ran):
    results = ev.sweep(study(2), precision="5%")
    effects = [10 + 2 * luck(seed)[1] for seed in results.manifest["seeds"]]
    *earlier, last = (count for count in looks(200) if count <= len(effects))
    assert earlier and last == len(effects) == len(ran) / 2 == results.manifest["scenario"]["replicates"]
    assert share(effects) == pytest.approx(results.manifest["precision"]["reached"])
    assert share(effects) <= 0.05 < min(share(effects[:count]) for count in earlier)
    assert results == ev.sweep(study(2, replicates=last)) and results.shortfall() is None


@pytest.mark.parametrize(
    ("statistic", "told"), [("y", "Raise `replicates` to about"), ("idle", "cannot be told from zero")]
)
def test_too_few_replicates_are_warned_of(ran, statistic, told):
    with pytest.warns(ev.VillageWarning, match=f"33 replicates were too few for a precision of 5% .*{told}"):
        ev.sweep(study(5, replicates=33), precision=0.05, statistic=statistic)
    assert len(ran) == 66


@pytest.mark.parametrize("stop_after", [7, 60, 71])
def test_an_interruption_does_not_change_where_it_stops(ran, tmp_path, monkeypatch, stop_after):
    whole, run = ev.sweep(study(2), precision=0.05), Workers.run

    def interrupted(self, scenario, jobs, report):
        for outcome in run(self, scenario, jobs, report):
            if outcome.job.run == stop_after:
                raise KeyboardInterrupt
            yield outcome

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Workers, "run", interrupted)
        ev.sweep(study(2), tmp_path, precision=0.05)
    for _ in range(2):
        again = ev.sweep(study(2), tmp_path, precision=0.05)
        assert again == whole and again.manifest["precision"] == whole.manifest["precision"]


def test_a_finer_precision_continues_a_coarser_and_a_coarser_loses_nothing(ran, tmp_path):
    coarse = ev.sweep(study(2), tmp_path, precision=0.2)["summary"].height
    fine = ev.sweep(study(2), precision=0.05)
    assert ev.sweep(study(2), tmp_path, precision=0.05) == fine and coarse < fine["summary"].height
    assert ev.sweep(study(2), tmp_path, precision=0.2) == fine


def test_the_number_of_workers_changes_nothing():
    one, two = (ev.sweep(study(1.5), precision=0.05, workers=count) for count in (1, 2))
    assert one == two and one.manifest["precision"] == two.manifest["precision"]


def test_every_set_has_an_equal_share_at_each_look():
    assert list(looks(200, 25)) == [50, 75, 100, 125, 150, 200] and list(looks(8)) == [8]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("needed", [30, 60, 100])
def test_stopping_early_keeps_the_coverage(shape, needed):
    assert stopping_early(SHAPES[shape], needed, 4_000)[0] >= 0.93


class Levy(ev.System):
    def process(self, sim):
        for home, _ in sim.query(Household):
            sim.ledger.book(home, "levy", -100 - 10 * sim.rng("levy", home).normal())


def test_impact_stops_on_its_first_measure_and_says_so(ran):
    usual = ev.load_scenario(
        {"extends": "nepal/baseline", "steps": 1, "systems": [], "parameters": {"population.households": 1}}
    )
    found = ev.impact({"extends": usual, "systems": [Levy]}, precision=0.04)
    effect, high = found["groups"].filter(measure="net_finances").select("effect", "high").row(0)
    assert (high - effect) / -effect == pytest.approx(found.manifest["precision"]["reached"])
    assert len(ran) == 2 * found.manifest["impact"]["replicates"] < 200
    assert "which meets the precision of 4%" in " ".join(str(found).split())


def test_the_command_takes_a_percentage_and_refuses_a_mistake(command, ran):
    Path("s.yaml").write_text(as_yaml("Linear", "vary: {z: [0, 1]}"))
    for options, message in (("--precision 5", "between 0 and 1"), ("--statistic y", "Give a precision too")):
        code, said = command(f"sweep s.yaml {options}")
        assert (code, ran) == (2, []) and message in said
    assert "after 30 replicates of at most 200" in command("sweep s.yaml --precision 5%")[1]


def test_a_mistyped_statistic_is_refused_after_one_replicate(ran):
    with pytest.raises(ev.ResultsError, match='Did you mean "idle"'):
        ev.sweep(study(2), precision=0.05, statistic="idel")
    assert len(ran) == 2
