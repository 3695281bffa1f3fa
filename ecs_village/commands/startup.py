"""Speeds up the start of a process that will make one run and then exit."""

import gc
import os
import sys
from importlib import import_module

OBJECTS_BETWEEN_COLLECTIONS = 100_000


def load_engine_for_one_run() -> None:
    """Import the engine, and turn off threads and garbage collection that a single run does not need.

    This changes settings of the whole process. It does nothing where numpy is already loaded, since the command has
    then been called from another program.
    """
    if "numpy" in sys.modules:
        return
    # A run's matrices are small, and OpenBLAS's idle threads would spin while the libraries load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and little garbage, so the collector would search them in vain.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    import_module("ecs_village.running.simulation")
    # Python does not search frozen objects when it exits, which saves most of the time that exiting takes. Nothing
    # of the user's is loaded yet, so a file that their system leaves open is still flushed.
    gc.freeze()
