"""One run of a scenario."""

import gc
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from math import inf
from operator import attrgetter
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ecs_village.agenda import Agenda
from ecs_village.checking import Checker
from ecs_village.clock import Clock
from ecs_village.crowds import Crowd
from ecs_village.editing import Editor
from ecs_village.errors import SimulationError, VillageNote, ended
from ecs_village.forecast import Forecast
from ecs_village.forking import copy_of, results_so_far
from ecs_village.journal import Journal
from ecs_village.ledger import Ledger
from ecs_village.loading import ScenarioSource, load_scenario
from ecs_village.needs import check_needs
from ecs_village.provenance import describe_run
from ecs_village.randomness import KeyPart, derive, generator, uniforms
from ecs_village.recording import Interval, Recorder
from ecs_village.results import Results
from ecs_village.rules import Rule, Tracker, View
from ecs_village.schedule import Schedule, Slot, System
from ecs_village.world import World

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
T = TypeVar("T")


class Simulation:
    """Sets a scenario up (step 0) and steps it. Systems are given this object as `sim`."""

    def __init__(self, scenario: ScenarioSource, seed: int | None = None, *, check: bool = False):
        """With `check`, the model's invariants are tested after every system, which is much slower."""
        scenario = load_scenario(scenario)
        self.scenario = scenario if seed is None else scenario.override({"seed": seed})
        self.seed = self.scenario.seed
        if scenario.arms:
            advice = f"Choose one with --arm {next(iter(scenario.arms))}, or `scenario.arm(name)`."
            warnings.warn(f"{scenario.name}: a single run is of none of its arms. {advice}", VillageNote, stacklevel=2)
        for note in self.scenario.notes():
            warnings.warn(note, VillageNote, stacklevel=2)
        self.clock: Clock = self.scenario.clock()
        self._world = World(self._default_key)
        self._view = View(self._world, self.clock, self.scenario.parameters, self.seed)
        self._changes = self.scenario.parameters_by_step(self.clock)
        self._running = self._outside = Slot("outside", System())
        self._foresight = Slot("foresight", System())
        self._streams: dict[tuple[str, int | None], np.random.Generator] = {}
        self._spawned: dict[str, int] = {}
        self._editor = Editor(self)
        self._results: Results | None = None
        self._failure: str | None = None
        self._is_stopping = self._is_between_steps = False
        self._admitted: set[Slot] = set()
        self._crowds: dict[Rule[Any], Crowd] = {}
        self._checker: Checker | None = None
        # Systems call these so often that they are bound here, not wrapped.
        self.get, self.find, self.owned = self._world.get, self._world.find, self._world.owned
        self.exists, self.key, self.despawn = self._world.exists, self._world.key, self._world.despawn
        self.add, self.remove = self._world.add, self._world.remove
        self.luck, self.value = self._view.luck, self._view._shared.value

        journal = None if self.scenario.record_every is Interval.NEVER else Journal()
        self.ledger = self._world.ledger = Ledger(self, journal)
        self._recorder = Recorder(self, self.scenario.observer(), self.scenario.record_every, journal)
        schedule = _schedule(spec.slot() for spec in self.scenario.systems)
        self._schedule = _schedule(spec.slot() for spec in self.scenario.setup)
        with self._world.active(), _collecting_seldom():
            self._run_systems()
            for slot in self._schedule:
                self.ledger.lapse(slot)
                slot.close()
            if check:
                self._checker = Checker(self, self.scenario.observer.invariants())
                self._checker.after("The set-up")
                self._checker.end_step()
        self._schedule, self._is_between_steps = schedule, True

    def __repr__(self) -> str:
        return f"Simulation({self.scenario.name}, seed {self.seed}, step {self.clock.step} of {self.clock.steps})"

    def __getstate__(self) -> None:
        raise SimulationError("A simulation cannot be copied or pickled. Use sim.fork(), or make another like it.")

    parameters: Any = property(attrgetter("_view.parameters"), doc="The typed parameters in force on this step.")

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
        self._check_needs()
        try:
            with self._world.active(), _collecting_seldom():
                self._is_between_steps = False
                self._advance(steps)
                if self._is_stopping:
                    self.clock.steps = self.clock.step
                    self._recorder.record_last()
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
            self._is_between_steps = True
            if self._results is not None or self._failure is not None:
                self._world.close()
                self.ledger.close()

    def run(self) -> Results:
        """Run to the end, and return the tables."""
        self.step(self.clock.steps - self.clock.step)
        assert self._results is not None
        return self._results

    def stop(self) -> None:
        """End the run after this step, with its tables and summary. `events` gets a row of the kind "stop"."""
        if self._results is not None or self._is_stopping:
            return
        self._is_stopping = True
        self.log("stop")
        if self._running is self._outside and self._is_between_steps:
            self.step(0)

    def results(self) -> Results:
        """Between steps: the tables so far, and the summary as it now stands. The run can go on."""
        if self._results is not None:
            return self._results
        if self._running is not self._outside:
            raise SimulationError("A system cannot ask for the results, as its step is not over. Ask between steps.")
        self._check_can_step()
        return results_so_far(self)

    def fork(self, values: Mapping[str, Any] | None = None) -> "Simulation":
        """An independent copy, with the same past and the same luck to come. `values` hold from the next step on."""
        self._check_can_edit()
        scenario = self.scenario._changed_from(self.clock.step + 1, values) if values else self.scenario
        twin = copy_of(self)
        twin.scenario, twin._changes = scenario, scenario.parameters_by_step(twin.clock)
        return twin

    # The schedule

    @property
    def systems(self) -> dict[str, System]:
        """The systems by name, in the order in which they run."""
        return {slot.name: slot.system for slot in self._schedule}

    def add_system(
        self, system: System, *, before: str | None = None, after: str | None = None, name: str | None = None
    ) -> None:
        """Add a system beside another, or else last. It is named after its class unless given a `name`."""
        self._check_can_edit()
        self._editor.add(Slot(name or type(system).__name__, system), before, after)

    def replace_system(self, name: str, system: System) -> None:
        """Put a system in another's place, under the same name. The old one's standing orders end."""
        self._check_can_edit()
        self._editor.replace(Slot(name, system))

    def remove_system(self, name: str) -> None:
        """Take a system off the schedule. Its standing orders end."""
        self._check_can_edit()
        self._editor.remove(name)

    # Entities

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
        return self._world.query(*kinds)

    def single(self, kind: type[C]) -> C:
        """The component that only one entity has, such as the village's conditions."""
        return self.get(self._world.sole_holder(kind), kind)

    def spawn(self, *components: Any, key: tuple[KeyPart, ...] | None = None) -> int:
        """Create an entity. Its draws follow from `key`, such as `(sim.key(mother), "child", 2)`, not from its id."""
        return self._world.spawn(components, None if key is None else derive(*key))

    def respawn(self, entity: int, component: Any, *, key: tuple[KeyPart, ...] | None = None) -> int:
        """End an entity and create its successor, as `despawn` and `spawn` would, in a third of the time."""
        return self._world.respawn(entity, component, None if key is None else derive(*key))

    # Rules

    def reached(self, step: int) -> bool:
        return step <= self.clock.step

    def due(self, happening: Rule[int | None]) -> Iterable[int]:
        """The entities to which a `happening` has come. Handling one must move its date on, or end the entity."""
        agenda = self._running.agendas.get(happening)
        if agenda is None:
            agenda = self._running.agendas[happening] = Agenda(happening, self._view)
            self._running.stale.append(agenda.tracker.stale)
        return agenda.due(self.clock.step)

    def revised(self, rule: Rule[T | None]) -> Iterable[tuple[int, T]]:
        """A rule's value for each entity that is new, or whose inputs have changed, since this system last asked."""
        for entity, value in self._tracker(rule).refresh():
            if value is not None:
                yield entity, value
                self._view._settle()

    def current(self, rule: Rule[T | None]) -> Mapping[int, T]:
        """A rule's value for every entity for which it is not None."""
        self._view._settle()
        tracker = self._running.trackers.get(rule) or self._tracker(rule)
        if tracker.stale:
            for _ in tracker.refresh():
                pass
        return tracker.values

    def crowd(self, rule: Rule[Any]) -> Crowd:
        """A rule's named tuples of numbers, as an array for each field. All systems share it."""
        crowd = self._crowds.get(rule)
        if crowd is None:
            crowd = self._crowds[rule] = Crowd(rule, self._view)
        return crowd.update()

    def wake_on(self, step: int) -> None:
        """In a `reactive` process: also run on this step, if it is still to come."""
        if self.clock.step < step < self._running.wake_on:
            self._running.wake_on = step

    def wake_when(self, condition: Callable[[], object]) -> None:
        """In a `reactive` process: also run on the first later step on which this holds at the system's turn."""
        earlier = self._running.wake_when
        self._running.wake_when = condition if earlier is None else lambda: earlier() or condition()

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

    def draws(self, purpose: str, keys: NDArray[np.uint64]) -> NDArray[np.float64]:
        """A uniform draw for each of a crowd's keys on this step. It does not depend on who else is there."""
        return uniforms(keys, self.seed, purpose, self.clock.step)

    def log(self, kind: str, entity: int | None = None, detail: str | None = None) -> None:
        """Add a row to `events`. Log an entity's end before despawning it."""
        key = household = None
        if entity is not None:
            key = self._world.key(entity)
            household = self._world.payer_and_owner(entity)[1] or (entity if entity in self.ledger._rows else None)
        detail = None if detail is None else str(detail)
        self._recorder.events.append((self.clock.step, str(kind), entity, household, detail, key))

    def event_counts(self) -> Counter[str]:
        """How many of each kind have been logged so far."""
        return Counter(event[1] for event in self._recorder.events)

    def record(self, table: str, /, **row: Any) -> None:
        """Add a row to a table of the system's own. It gains the columns `run`, `step` and `date`."""
        self._recorder.add_row(table, self.clock.step, row)

    # The engine's own

    def _advance(self, steps: int) -> None:
        clock, view, open_step = self.clock, self._view, self.ledger.open_step
        view._settle()
        if self._checker is not None:
            self._checker.after("A change made between steps")
        for step in range(clock.step + 1, clock.step + 1 + steps):
            if self._is_stopping:
                return
            clock.step = step
            if self._streams or self._spawned:
                self._streams, self._spawned = {}, {}
            if clock.step in self._changes:
                self._change_parameters(self._changes[clock.step])
                if self._checker is not None:
                    self._checker.after("A dated change")
            if clock.step in view._alarms:
                view._ring_alarms()
            open_step()
            self._run_systems()

    def _run_systems(self) -> None:
        step, settle, ledger = self.clock.step, self._view._settle, self.ledger
        if (checker := self._checker) is not None:
            checker.note_unsettled("Posting the standing orders")
        for slot in self._schedule.slots:
            if step < slot.wake_on and not any(slot.stale) and (slot.wake_when is None or not slot.wake_when()):
                continue
            if slot.calendar is not None and not self.clock.on(slot.calendar):
                continue
            self._running, ledger._orders.turn = slot, slot.position
            if slot.reactive:
                slot.wake_on, slot.wake_when = inf, None
            slot.system.process(self)
            settle()
            if slot.kept:
                ledger.end_turn(slot)
            if slot.agendas:
                slot.wake_on = min(slot.wake_on, *[agenda.next_step for agenda in slot.agendas.values()])
            if checker is not None:
                checker.after(" as ".join(dict.fromkeys(slot.aliases[::-1])))
        self._running = self._outside
        if checker is not None:
            checker.end_step()
        self.ledger.close_step()
        if step in self._recorder.steps:
            self._recorder.record()

    def _foresee(self, forecast: Forecast) -> None:
        running, self._running = self._running, self._foresight
        try:
            for slot in self._schedule:
                slot.system.foresee(self, forecast)
        finally:
            self._running = running

    def _tracker(self, rule: Rule[T]) -> Tracker[T]:
        self._view._settle()
        try:
            return self._running.trackers[rule]
        except KeyError:
            tracker = self._running.trackers[rule] = Tracker(rule, self._view)
            self._running.stale.append(tracker.stale)
            return tracker

    def _default_key(self) -> int:
        name = self._running.name
        self._spawned[name] = number = self._spawned.get(name, 0) + 1
        return derive(name, self.clock.step, number)

    def _check_needs(self) -> None:
        """Of the systems that have yet to run. The first step is the last chance to add to the village from Python."""
        new = [slot for slot in self._schedule if slot not in self._admitted]
        check_needs(self.scenario.name, new, self._world, self.clock)
        for slot in new:
            every = slot.system.every
            slot.calendar = None if self.clock.calendar(every).marks.all() else every
        self._admitted = set(self._schedule)

    def _check_can_step(self) -> None:
        if self._failure is not None:
            raise SimulationError(f"This simulation stopped part-way through {self._failure}. Start a new one.")
        if self._running is not self._outside:
            raise SimulationError("A system cannot step the simulation or change its schedule: do that between steps.")

    def _check_can_edit(self) -> None:
        self._check_can_step()
        if self._results is not None:
            raise ended()

    def _change_parameters(self, parameters: Any) -> None:
        self._view._change_parameters(parameters)
        for slot in self._schedule:
            slot.wake_on = 0

    def _manifest(self) -> Callable[[], dict[str, Any]]:
        return partial(
            describe_run, self.scenario, [self.seed], schedule_edits=self._editor.edits, last_step=self.clock.step
        )


def _schedule(slots: Iterator[Slot]) -> Schedule:
    schedule = Schedule()
    for slot in slots:
        schedule.add(slot)
    return schedule


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A run makes almost no cyclic garbage, yet looking for it as often as usual slows a big run by an eighth."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 100_000), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
