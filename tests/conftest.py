import gc
import os
import sys
import tempfile

import pytest

# The modules that tests run are trusted here, and not in the home of whoever runs them.
_STATE = tempfile.TemporaryDirectory(prefix="ecs-village-tests-")
os.environ["XDG_STATE_HOME"] = _STATE.name

# Or each process that a test starts would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# The test workers fill the cores already.
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(50_000)

_SLOWEST = (
    "test_docs.py",
    "test_impact.py",
    "test_resuming.py",
    "test_pages_in_a_browser.py",
    "test_table_8.py",
    "test_copied_systems.py",
    "test_tutorial.py",
    "test_baselines.py",
    "test_studies_over_sets.py",
    "test_history_matching.py",
    "test_sweep_own_code.py",
)


def pytest_collection_modifyitems(items):
    """The slowest files start first, or one worker is still busy with them when the others have finished."""
    items.sort(key=lambda item: item.path.name not in _SLOWEST)


@pytest.fixture(autouse=True, scope="module")
def _quick_collections():
    """Otherwise each collection of garbage goes through every library that any test has imported."""
    gc.collect()
    gc.freeze()
