"""The scenarios that come with the package."""

from importlib import resources
from pathlib import Path


def bundled_scenarios() -> dict[str, Path]:
    """Return the path of each bundled scenario, by its name."""
    root = Path(str(resources.files("ecs_village.scenarios")))
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.glob("*/*.yaml"))}
