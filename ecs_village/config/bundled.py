"""The scenarios that come with the package."""

from functools import cache
from importlib import resources
from pathlib import Path

from ecs_village.files.values import Table


@cache
def bundled_scenarios() -> dict[str, Path]:
    """Return the file of each bundled scenario, by its name."""
    root = Path(str(resources.files("ecs_village.scenarios")))
    return Table({path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.glob("*/*.yaml"))})
