"""A queue of the entities to which something is going to happen, ordered by step. It serves `sim.due`."""

from collections.abc import Iterator
from heapq import heappop, heappush

from ecs_village.entities.reruns import Reruns, Tracker
from ecs_village.entities.rules import Rule
from ecs_village.errors import SimulationError


class Agenda:
    """One system's queue of the steps that a `happening` rule gives for each entity."""

    def __init__(self, happening: Rule[int | None], reruns: Reruns) -> None:
        self.tracker = Tracker(happening, reruns)
        self.queue: list[tuple[int, int]] = []
        """A heap of (step, entity) pairs. A pair is ignored when it comes up if the entity's step has since changed."""

    def due(self, today: int) -> Iterator[int]:
        """Yield the entities whose step has come, in id order. Each is checked again just before it is yielded."""
        tracker, queue = self.tracker, self.queue
        self.update()
        waiting = []
        while queue and queue[0][0] <= today:
            waiting.append(heappop(queue)[1])
        if len(waiting) > 1:
            waiting = sorted(set(waiting), reverse=True)
        try:
            while waiting:
                step = tracker.values.get(entity := waiting.pop())
                if step is not None and step <= today:
                    yield entity
                    self.update()
        finally:
            if waiting:  # the system stopped early
                tracker.stale.update(waiting)

    def update(self) -> None:
        """Run the rule again for each entity whose inputs have changed, and add the new steps to the queue."""
        tracker = self.tracker
        tracker.reruns.settle()
        for entity in tracker.take_stale() if tracker.stale else ():
            step = tracker.rerun(entity)
            if step is None:
                continue
            if not (type(step) is int or isinstance(step, float) or hasattr(step, "dtype")):
                raise SimulationError(f"A rule declared with @happening must return a step or None, not {step!r}.")
            heappush(self.queue, (step, entity))
