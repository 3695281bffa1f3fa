"""One run of a scenario."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar, overload

import numpy as np

from ecs_village.clock import Clock
from ecs_village.errors import SimulationError
from ecs_village.forecast import Forecast
from ecs_village.journal import Journal
from ecs_village.ledger import Ledger
from ecs_village.loading import load_scenario
from ecs_village.randomness import KeyPart, derive, generator
from ecs_village.recording import Interval, Recorder
from ecs_village.results import Results, describe_run
from ecs_village.rules import Rule, Tracker, View
from ecs_village.scenario import Scenario
from ecs_village.schedule import Schedule, Slot, System
from ecs_village.world import World

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
T = TypeVar("T")


class Simulation:
    """Sets a scenario up (step 0) and steps it. Systems are given this object as `sim`."""

    def __init__(self, scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any], seed: int | None = None):
        scenario = load_scenario(scenario)
        self.scenario = scenario if seed is None else scenario.override({"seed": seed})
        self.seed = self.scenario.seed
        self.clock: Clock = self.scenario.clock()
        self._world = World(self._default_key)
        self._view = View(self._world, self.clock, self.scenario.parameters, self.seed)
        self._changes = self.scenario.parameters_by_step(self.clock)
        self._running = self._outside = Slot("outside", System())
        self._streams: dict[tuple[str, int | None], np.random.Generator] = {}
        self._spawned: dict[str, int] = {}
        self._edits: list[dict[str, Any]] = []
        self._results: Results | None = None
        self._failure: str | None = None
        self.get, self.find, self.exists = self._world.get, self._world.find, self._world.exists

        journal = None if self.scenario.record_every is Interval.NEVER else Journal()
        self.ledger = self._world.ledger = Ledger(self, journal)
        self._recorder = Recorder(self, self.scenario.observer(), self.scenario.record_every, journal)
        schedule = _schedule(spec.slot() for spec in self.scenario.systems)
        self._schedule = _schedule(spec.slot() for spec in self.scenario.setup)
        with self._world.active():
            self._run_systems()
            for slot in self._schedule:
                self.ledger.lapse(slot, unless_kept_on=None)
                self._close_trackers(slot)
        self._schedule = schedule

    def __repr__(self) -> str:
        return f"Simulation({self.scenario.name}, seed {self.seed}, step {self.clock.step} of {self.clock.steps})"

    @property
    def parameters(self) -> Any:
        """The typed parameters in force on this step, dated changes included."""
        return self._view.parameters

    # Running

    def step(self, steps: int = 1) -> None:
        """Advance by one step, or several."""
        self._check_can_step()
        left = self.clock.steps - self.clock.step
        if not isinstance(steps, int | np.integer) or not 0 <= steps <= left:
            raise SimulationError(
                f"Cannot take {steps!r} steps: the run is at step {self.clock.step} of {self.clock.steps}. "
                "For a longer run, raise the scenario's `steps`."
            )
        if self._results is not None:
            return
        try:
            with self._world.active():
                for _ in range(steps):
                    self._advance()
                if self.clock.step == self.clock.steps:
                    self._results = Results(self._recorder.finish(), self._manifest())
        except BaseException as error:
            self._failure = f"step {self.clock.step}"
            if self._running is not self._outside:
                self._failure += f", in {type(self._running.system).__name__}"
                self._running = self._outside
            error.add_note(f"At {self._failure}, with seed {self.seed}.")
            raise
        finally:
            if self._results is not None or self._failure is not None:
                self._world.close()

    def run(self) -> Results:
        """Run to the end, and return the tables."""
        self.step(self.clock.steps - self.clock.step)
        assert self._results is not None
        return self._results

    # The schedule

    @property
    def systems(self) -> dict[str, System]:
        """The systems by name, in the order in which they run."""
        return {slot.name: slot.system for slot in self._schedule}

    def add_system(
        self, system: System, *, before: str | None = None, after: str | None = None, name: str | None = None
    ) -> None:
        """Add a system beside another, or else last. It is named after its class unless given a `name`."""
        self._check_can_step()
        slot = Slot(name or type(system).__name__, system)
        self._schedule.add(slot, before, after)
        self._note_edit("add", slot.name, system, before=before, after=after)

    def replace_system(self, name: str, system: System) -> None:
        """Put a system in another's place, under the same name. The old one's standing orders end."""
        self._check_can_step()
        self._dismiss(self._schedule.replace(name, system))
        self._note_edit("replace", name, system)

    def remove_system(self, name: str) -> None:
        """Take a system off the schedule. Its standing orders end."""
        self._check_can_step()
        self._dismiss(self._schedule.remove(name))
        self._note_edit("remove", name, None)

    # Entities. `get`, `find` and `exists` are the world's own methods, bound above because systems call them so often.

    @overload
    def query(self, a: type[A], /) -> list[tuple[int, tuple[A]]]: ...
    @overload
    def query(self, a: type[A], b: type[B], /) -> list[tuple[int, tuple[A, B]]]: ...
    @overload
    def query(self, a: type[A], b: type[B], c: type[C], /) -> list[tuple[int, tuple[A, B, C]]]: ...
    @overload
    def query(self, *kinds: type) -> list[tuple[int, tuple[Any, ...]]]: ...
    def query(self, *kinds: type) -> list[tuple[int, Any]]:
        """As `esper.get_components`, but in id order, without deleted entities, and safe to change."""
        return self._world.query(kinds)

    def single(self, kind: type[C]) -> C:
        """The component that only one entity has, such as the village's conditions."""
        return self.get(self._world.sole_holder(kind), kind)

    def spawn(self, *components: Any, key: tuple[KeyPart, ...] | None = None) -> int:
        """Create an entity. Its draws follow from `key`, such as `(sim.key(mother), "child", 2)`, not from its id."""
        return self._world.spawn(components, None if key is None else derive(*key))

    def despawn(self, entity: int) -> None:
        """End an entity and all that it owns, close its account, and clear every reference to it."""
        self._world.despawn(entity)

    def add(self, entity: int, component: Any) -> None:
        """Give an entity a component, replacing any of the same type."""
        self._world.add(entity, component)

    def remove(self, entity: int, kind: type) -> None:
        """Take a component off an entity."""
        self._world.remove(entity, kind)

    def key(self, entity: int) -> int:
        """The entity's stable key: the same in every scenario with this seed, whereas its id may differ."""
        return self._world.key(entity)

    # Rules

    def reached(self, step: int) -> bool:
        return step <= self.clock.step

    def due(self, happening: Rule[bool]) -> Iterable[int]:
        """The entities to which a `happening` has come. Handling one must move its date on, or end the entity."""
        tracker = self._tracker(happening)
        return (entity for entity, is_due in tracker.refresh() if is_due) if tracker.stale else ()

    def revised(self, rule: Rule[T]) -> Iterable[tuple[int, T]]:
        """A rule's value for each entity that is new, or whose inputs have changed, since this system last asked."""
        tracker = self._tracker(rule)
        return ((entity, value) for entity, value in tracker.refresh() if value is not None) if tracker.stale else ()

    def current(self, rule: Rule[T]) -> Mapping[int, T]:
        """A rule's value for every entity for which it is not None."""
        tracker = self._tracker(rule)
        if tracker.stale:
            for _ in tracker.refresh():
                pass
        return tracker.values

    # Randomness and records

    def rng(self, purpose: str, entity: int | None = None, *, lifetime: bool = False) -> np.random.Generator:
        """A stream for this purpose, step and entity; calling again in the step continues it.

        With `lifetime` the step is left out and the stream starts afresh, so a trait is the same whenever drawn.
        """
        key = None if entity is None else self._world.key(entity)
        if lifetime:
            return generator(self.seed, purpose, key, None)
        stream = self._streams.get((purpose, key))
        if stream is None:
            stream = self._streams[purpose, key] = generator(self.seed, purpose, key, self.clock.step)
        return stream

    def log(self, kind: str, entity: int | None = None, detail: str | None = None) -> None:
        """Add a row to `events`. Log an entity's end before despawning it."""
        key = household = None
        if entity is not None:
            key = self._world.key(entity)
            household = self._world.linked(entity) or (entity if entity in self.ledger._rows else None)
        detail = None if detail is None else str(detail)
        self._recorder.events.append((self.clock.step, str(kind), entity, household, detail, key))

    def record(self, table: str, /, **row: Any) -> None:
        """Add a row to a table of the system's own. It gains the columns `run`, `step` and `date`."""
        self._recorder.add_row(table, self.clock.step, row)

    # The engine's own

    def _advance(self) -> None:
        self.clock.step = step = self.clock.step + 1
        if self._streams or self._spawned:
            self._streams, self._spawned = {}, {}
        if step in self._changes:
            self._view._change_parameters(self._changes[step])
        self._view._ring_alarms()
        self.ledger.open_step()
        self._run_systems()

    def _run_systems(self) -> None:
        step, catch_up = self.clock.step, self._world.catch_up
        for slot in self._schedule.slots:
            self._running = slot
            slot.system.process(self)
            catch_up()
            slot.finished = step
            for kept in slot.kept.values():
                if kept.finished != step:
                    self.ledger.lapse(slot, unless_kept_on=step)
                    break
        self._running = self._outside
        self._outside.finished = step
        self.ledger.close_step()
        if step in self._recorder.steps:
            self._recorder.record()

    def _foresee(self, forecast: Forecast) -> None:
        running = self._running
        try:
            for self._running in self._schedule:  # noqa: B020 (a system's rules are its own, here as in `process`)
                self._running.system.foresee(self, forecast)
        finally:
            self._running = running

    def _tracker(self, rule: Rule[T]) -> Tracker[T]:
        self._world.catch_up()
        try:
            return self._running.trackers[rule]
        except KeyError:
            if not isinstance(rule, Rule):
                raise SimulationError(f"{rule!r} is not a rule: declare it with @rule or @happening.") from None
            tracker = self._running.trackers[rule] = Tracker(rule, self._view)
            return tracker

    def _default_key(self) -> int:
        name = self._running.name
        self._spawned[name] = number = self._spawned.get(name, 0) + 1
        return derive(name, self.clock.step, number)

    def _check_can_step(self) -> None:
        if self._failure is not None:
            raise SimulationError(f"This simulation stopped part-way through {self._failure}. Start a new one.")
        if self._running is not self._outside:
            raise SimulationError("A system cannot step the simulation or change its schedule: do that between steps.")

    def _dismiss(self, slot: Slot) -> None:
        slot.finished = self.clock.step
        self.ledger.dismiss(slot)
        self._close_trackers(slot)

    def _close_trackers(self, slot: Slot) -> None:
        while slot.trackers:
            slot.trackers.popitem()[1].close()

    def _note_edit(self, action: str, name: str, system: System | None, **where: str | None) -> None:
        use = system and f"{type(system).__module__}:{type(system).__qualname__}"
        edit = {"after_step": self.clock.step, action: name, "use": use, **where}
        self._edits.append({key: value for key, value in edit.items() if value is not None})

    def _manifest(self) -> dict[str, Any]:
        return describe_run(self.scenario.to_dict(), [self.seed]) | {"schedule_edits": self._edits}


def _schedule(slots: Iterator[Slot]) -> Schedule:
    schedule = Schedule()
    for slot in slots:
        schedule.add(slot)
    return schedule
