"""Support for importing modules by the paths that they had in earlier releases."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "additions": "config.parameter_groups",
    "agenda": "entities.agenda",
    "checking": "running.checker model.invariants",
    "cli": "commands.main",
    "cli_experiments": "commands.experiments",
    "cli_options": "commands.options",
    "cli_pages": "commands.pages",
    "config.arms": "config.layers",
    "config.baselines": "config.twins",
    "config.overruled": "config.precedence",
    "crowds": "entities.crowds",
    "decoding": "files.decoding",
    "describing": "config.descriptions",
    "documents": "files.documents",
    "editing": "running.editor",
    "experiments.overruled": "config.precedence",
    "experiments.shipping": "experiments.pickles experiments.fingerprints",
    "experiments.spelling": "experiments.mistyped_names",
    "experiments.storing": "experiments.sweep_folders",
    "experiments.tabulating": "experiments.text_tables",
    "figures.declaring": "figures.definitions",
    "figures.finding": "figures.named_figures",
    "files.tables.areas": "files.units",
    "folders": "output.folders",
    "forecast": "money.forecast",
    "forking": "running.forking",
    "isolation": "entities.isolation",
    "journal": "money.journal",
    "ledger": "money.ledger money.accounts",
    "loading": "config.loading",
    "needs": "model.needs",
    "neighbours": "config.user_modules",
    "orders": "money.orders money.amounts",
    "parameters": "model.parameters",
    "plugins": "config.plugins",
    "provenance": "config.manifests",
    "recording": "running.recorder model.observers money.ledger",
    "results": "output.results",
    "rules": "entities.rules entities.views entities.reruns",
    "saving": "config.saving",
    "scenario": "config.scenario",
    "schedule": "model.schedule model.systems",
    "settings": "config.settings",
    "simulation": "running.simulation",
    "starter": "commands.starter",
    "stores": "entities.stores",
    "systems.declaring": "systems.shares",
    "systems.malawi.parameters.declaring": "systems.malawi.parameters.units",
    "systems.nepal.parameters.declaring": "systems.nepal.parameters.units",
    "tables": "files.tables",
    "tables.cells": "files.tables.cells",
    "tables.exporting": "output.export",
    "tables.grids": "files.tables.grids files.tables.formats",
    "tables.numbers": "files.tables.numbers",
    "tables.reading": "files.tables.reading",
    "tables.sources": "files.tables.sources",
    "values": "files.values",
    "watching": "entities.components",
    "world": "entities.world",
}
"""Each old module path, with the modules that now hold its contents, separated by spaces."""


class _Finder(MetaPathFinder, Loader):
    """An import hook that answers an import of an old module path with the modules that replaced it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self, is_package=old == "tables") if package == "ecs_village" and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(f"ecs_village.{new}") for new in MOVED[module.__name__.partition(".")[2]].split()]
        if len(homes) == 1 and not hasattr(module, "__path__"):
            sys.modules[module.__name__] = homes[0]
        else:
            for home in reversed(homes):
                vars(module).update({name: thing for name, thing in vars(home).items() if not name.startswith("__")})


def install() -> None:
    """Add the import hook that makes the old module paths work."""
    sys.meta_path.append(_Finder())
