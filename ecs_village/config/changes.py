"""A scenario's dated changes."""

import datetime as dt
from typing import Any

import attrs

from ecs_village.config.settings import Setting, apply
from ecs_village.files.documents import Place
from ecs_village.files.values import plain
from ecs_village.model.parameters import Parameters, walk


@attrs.frozen
class Change:
    """Settings that hold from one date through another, or to the end."""

    start: dt.date | int
    until: dt.date | int | None
    settings: tuple[Setting, ...]
    place: Place

    def to_dict(self, parameters: Parameters) -> dict[str, Any]:
        values = {entry.key: entry.value for entry in walk(apply(parameters, list(self.settings)))}
        made = {setting.name: plain(values[setting.name]) for setting in self.settings}
        return {"from": plain(self.start), "until": plain(self.until), "set": made}
