"""The traps in PyYAML."""

import pytest

import ecs_village as ev


def load(tmp_path, text):
    path = tmp_path / "study.yaml"
    path.write_text(f"extends: nepal/baseline\n{text}\n", encoding="utf-8")
    return ev.load_scenario(path)


def test_1e5_is_a_number(tmp_path):
    assert load(tmp_path, "parameters: {expenses: {funeral: 1e5}}").parameters.expenses.funeral == 100_000


def test_no_is_text_where_text_is_meant(tmp_path):
    assert load(tmp_path, "description: NO").description == "NO"


def test_a_leading_zero_does_not_make_a_number_octal(tmp_path):
    assert load(tmp_path, "seed: 010").seed == 10


def test_a_repeated_key_does_not_win_silently(tmp_path):
    with pytest.raises(ev.VillageError, match=r'study\.yaml:3: "seed" is repeated.*line 2'):
        load(tmp_path, "seed: 1\nseed: 2")
