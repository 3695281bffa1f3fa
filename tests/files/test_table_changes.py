"""A table is read once, so no dated change can bring one."""

import pytest

import ecs_village as ev


def test_a_dated_change_from_a_number_to_a_table_is_refused(tmp_path):
    (tmp_path / "pdsi.csv").write_text("year,pdsi\n1,0.5\n2,-1\n")
    change = {"from": 5, "set": {"climate.pdsi": str(tmp_path / "pdsi.csv")}}
    with pytest.raises(ev.VillageError, match="is a table, and is read once"):
        ev.load_scenario({"extends": "arid/baseline", "parameters": {"climate.pdsi": 0}, "changes": [change]})
