"""Speeds up the start of a process that will make one run and then exit."""

import gc
import os
import sys
from importlib import import_module

OBJECTS_BETWEEN_COLLECTIONS = 100_000


def load_engine_for_one_run() -> None:
    """Import the simulation code, with settings that make a single run start and exit sooner.

    The settings limit numpy's linear algebra to one thread and make garbage collection rarer, for the whole process. If
    numpy is already loaded, the command was called from another program, so this function does nothing.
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
