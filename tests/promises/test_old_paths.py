"""Every module path of a released version still imports. Never take a line out of released_modules.txt."""

import subprocess
import sys
from pathlib import Path

import pytest

from ecs_village.old_paths import MOVED

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).with_name("released_modules.txt").read_text(encoding="utf-8").split()
IMPORT_EACH = """
import importlib, sys
for name in sys.argv[1:]:
    try:
        print(importlib.import_module(name) and name)
    except ImportError as error:
        print(error)
"""


def test_every_released_module_imports():
    """In a process of its own, since an old path is then bound in its package."""
    done = subprocess.run([sys.executable, "-c", IMPORT_EACH, *RELEASED], capture_output=True, text=True)
    assert done.stdout.splitlines() == RELEASED, done.stderr


def test_every_alias_is_of_a_released_module():
    assert [old for old in MOVED if f"ecs_village.{old}" not in RELEASED] == []
