"""Pickling a simulation part-way through its run, to continue it in another process.

A checkpoint holds the engine's private state, so only the code that wrote it may read it. That state is a pickle
within the pickle, and is not opened until the version has been checked.
"""

import io
import pickle
import sys
import weakref
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import Any

from ecs_village.config.manifests import bundled_code, versions
from ecs_village.config.plugins import find_class
from ecs_village.config.scenario import Scenario
from ecs_village.entities.rules import Rule
from ecs_village.entities.world import World
from ecs_village.errors import SimulationError
from ecs_village.files.documents import Place
from ecs_village.running.forking import deep_recursion


def checkpoint_of(sim: object, world: World, scenario: Scenario) -> tuple[Any, ...]:
    """Return the function and arguments with which `pickle` can rebuild the simulation `sim` part-way through its run.

    As in any pickle, the user's classes are stored only by name, so they must be importable when it is loaded.
    """
    edits = (edit for layer in scenario.layers for edit in (*layer.setup, *layer.systems))
    references = [edit.spec.reference for edit in edits if edit.spec is not None]
    references += (reference for layer in scenario.layers for _, reference in layer.classes.values())
    beside_files = [reference for reference in references if "/" in reference]
    _import_modules(beside_files)
    buffer = io.BytesIO()
    try:
        with deep_recursion():
            _Pickler(buffer, [sim, world, world.weakly]).dump((world.state(), vars(sim)))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise SimulationError(
            f"This simulation cannot be pickled: {error}. Define your systems, rules and components at the top level "
            "of a module, and keep no open file or lambda in them."
        ) from error
    return restore, (versions()["ecs-village"], bundled_code(), type(sim), beside_files, buffer.getvalue())


def restore(version: str, code: str, *checkpoint: Any) -> Any:
    """Rebuild a simulation from a checkpoint (a pickled run). `pickle` calls this when it loads one.

    `version` and `code` identify the release and the source code of ecs-village that wrote the checkpoint. Raises
    `SimulationError` if either differs from what is installed. Saved checkpoints refer to this function by name, so
    every release must keep its name and its first two arguments.
    """
    if (version, code) != (ours := versions()["ecs-village"], bundled_code()):
        other = (
            f"ecs-village {version}, and this is {ours}"
            if version != ours
            else f"other code than is installed here, though both are called version {ours}"
        )
        raise SimulationError(
            f"This checkpoint was made by {other}. Only the same version can continue it, so install that one or run "
            "the scenario again. To keep results across versions, use `results.write`."
        )
    kind, beside_files, content = checkpoint
    _import_modules(beside_files)
    sim, world = object.__new__(kind), object.__new__(World)
    with deep_recursion():
        of_world, of_sim = _Unpickler(io.BytesIO(content), [sim, world, weakref.ref(world)]).load()
    world.restore(of_world)
    vars(sim).update(of_sim)
    return sim


def _import_modules(references: list[str]) -> None:
    """Import the user's Python files that a scenario names by path, so that `pickle` can find their classes.

    Each of `references` gives a file's path and the name of a class in that file.
    """
    for reference in references:
        find_class(reference, object, Path(), Place("The checkpoint"))


class _Pickler(pickle.Pickler):
    """Pickles a run's state, and writes a placeholder in place of each object in `roots`.

    `roots` holds the simulation and its `World` of entities. Nearly every object in a run refers back to those two, so
    they are created separately when the pickle is loaded.
    """

    def __init__(self, file: io.BytesIO, roots: list[object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._places = {id(root): place for place, root in enumerate(roots)}

    def persistent_id(self, thing: object) -> int | None:
        return self._places.get(id(thing))

    def reducer_override(self, thing: object) -> Any:
        """Tell `pickle` to store a function declared with `@rule` by its name, when a run is saved.

        `thing` may be the `Rule` object that the decorator made, or the original function inside it. The usual way of
        pickling would fail, because the function's name now refers to the `Rule` object.
        """
        function = thing.function if isinstance(thing, Rule) else thing
        if isinstance(function, FunctionType):
            named = getattr(sys.modules.get(function.__module__), function.__qualname__, None)
            if isinstance(named, Rule) and (thing is named or thing is named.function):
                name = f"{function.__module__}:{function.__qualname__}"
                return resolve_name, (name if thing is named else f"{name}.function",)
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    """Reads a pickled run's state, in which placeholders stand for the simulation and its `World` of entities.

    `roots` holds the new simulation and world, which take the place of those placeholders.
    """

    def __init__(self, file: io.BytesIO, roots: list[object]) -> None:
        super().__init__(file)
        self._roots = roots

    def persistent_load(self, place: int) -> object:
        return self._roots[place]
