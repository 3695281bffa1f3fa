"""A queue of the entities to which something is going to happen, ordered by step. It serves `sim.due`."""

from collections.abc import Iterator
from heapq import heappop, heappush

from ecs_village.entities.reruns import Reruns, Tracker
from ecs_village.entities.rules import Rule
from ecs_village.errors import SimulationError


class Agenda:
    """A queue of the steps on which one kind of event, such as death, will happen to each entity.

    `sim.due` reads the queue to find the entities whose event is due now. The steps come from a function declared with
    `@happening`. Each system has a separate queue for each `@happening` function that it uses.
    """

    def __init__(self, happening: Rule[int | None], reruns: Reruns) -> None:
        self.tracker = Tracker(happening, reruns)
        self.queue: list[tuple[int, int]] = []
        """A heap of (step, entity) pairs. A pair is ignored when it comes up if the entity's step has since changed."""

    def due(self, today: int) -> Iterator[int]:
        """Yield the entities whose event is due on or before the step `today`, in id order.

        Handling one entity's event may postpone another's, so each entity is checked again just before it is yielded.
        """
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
        """Recompute the step on which an event, such as death, is due, for each entity whose data have changed."""
        tracker = self.tracker
        tracker.reruns.settle()
        for entity in tracker.take_stale() if tracker.stale else ():
            step = tracker.rerun(entity)
            if step is None:
                continue
            if not (type(step) is int or isinstance(step, float) or hasattr(step, "dtype")):
                raise SimulationError(f"A rule declared with @happening must return a step or None, not {step!r}.")
            heappush(self.queue, (step, entity))
