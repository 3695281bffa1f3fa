"""Execution of jobs on this machine's cores or on a Dask cluster. Only a few jobs are queued at any time."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

import attrs

from ecs_village.config.manifests import bundled_code
from ecs_village.config.scenario import Scenario
from ecs_village.errors import RunsFailed, ScenarioError, SimulationError, VillageWarning
from ecs_village.experiments import stray_draws
from ecs_village.experiments.jobs import Job, Outcome, Report, execute
from ecs_village.experiments.pickles import pack
from ecs_village.files.values import native

Work = Callable[[Job], Outcome]

_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_RETURN_MEMORY = {"_RJEM_MALLOC_CONF": "dirty_decay_ms:0,muzzy_decay_ms:0"}
"""The setting that makes Polars release a finished run's memory at once, so that loky does not see a leak."""
_CONNECT_SECONDS = 10
_has_frozen = threading.Event()
_DIED = "The worker died during this run, each time that it was tried. It may have run out of memory."


@attrs.frozen
class Workers:
    """The processes that carry out an experiment's runs, either on this machine or on a Dask cluster.

    `count` is the number of local processes, or None for one on each core. `scheduler` is a cluster's address.
    """

    count: int | None = attrs.field(default=None, converter=native)
    scheduler: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.count is not None and (type(self.count) is not int or self.count < 1):
            raise SimulationError(f"The number of workers must be 1 or more, not {self.count!r}. Give a whole number.")
        if self.count is not None and self.scheduler is not None:
            raise SimulationError("Give a number of workers or a scheduler, not both: a cluster has its own workers.")

    def check(self, scenario: Scenario) -> None:
        """Check that the Dask cluster answers and that the scenario can be sent to it, and raise an error if not.

        It does nothing for local workers. Call it before anything is written to a folder.
        """
        if self.scheduler:
            pack(scenario)
            _connect(self.scheduler).close()

    def run(self, scenario: Scenario, jobs: Iterable[Job], report: Report) -> Generator[Outcome, None, None]:
        """Run the jobs and yield their outcomes as they finish. Each distinct warning is given only once."""
        outcomes, warned, seeds = self._outcomes(scenario, iter(jobs), report), set[str](), dict[int, int]()
        try:
            for outcome in outcomes:
                shares = any(
                    seeds.setdefault(state, outcome.job.seed) != outcome.job.seed for state in outcome.generators
                )
                shared = ((stray_draws.SHARED, VillageWarning),) if shares else ()
                for message, category in outcome.warnings + shared:
                    if message not in warned:
                        warned.add(message)
                        warnings.warn(message, category, stacklevel=2)
                yield outcome
        finally:
            outcomes.close()

    def _outcomes(self, scenario: Scenario, jobs: Iterator[Job], report: Report) -> Generator[Outcome, None, None]:
        """Run the jobs on the cluster if there is one, and otherwise on local worker processes.

        If the scenario cannot be pickled, local jobs run one by one in this process, with a warning. On a cluster, that
        is an error.
        """
        try:
            work = partial(execute, pack(scenario), bundled_code(), report)
        except ScenarioError as error:
            if self.scheduler:
                raise
            instead = (
                "Until that is fixed, the runs take turns in this process and share your global variables, and an "
                "interrupted sweep cannot be continued."
            )
            warnings.warn(f"{error} {instead}", VillageWarning, stacklevel=2)
            return (execute(scenario, bundled_code(), report, job) for job in jobs)
        return _on_cluster(work, jobs, self.scheduler) if self.scheduler else _on_this_machine(work, jobs, self.count)

    def measure(self, scenario: Scenario, jobs: list[Job], report: Report, tick: Callable[[], None]) -> list[Any]:
        """Run the jobs, and return what the function `report` gives for each one, in the jobs' order.

        `tick` is called after each run, to advance a progress bar.

        Raises `RunsFailed` at the first run that fails, since a mean that left it out could be biased.
        """
        reports = {}
        for outcome in self.run(scenario, jobs, report):
            if outcome.error is not None:
                where = f"seed {outcome.job.seed}" + "".join(f", {k}={v}" for k, v in outcome.job.settings.items())
                raise RunsFailed(f"The run with {where} failed: {outcome.error}\n{outcome.traceback}")
            reports[outcome.job.run] = outcome.report
            tick()
        return [reports[job.run] for job in jobs]


@contextmanager
def progress(label: str, total: int | None, done: int = 0) -> Iterator[Callable[[], None]]:
    """Show a progress bar in a terminal or a notebook with widgets, and yield a function that advances it by one."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if not (find_spec("ipywidgets") if console.is_jupyter else sys.stderr is not None and sys.stderr.isatty()):
        yield lambda: None
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        yield partial(bar.advance, bar.add_task(label, total=total, completed=done))


def _on_this_machine(work: Work, jobs: Iterator[Job], count: int | None) -> Generator[Outcome, None, None]:
    """Run the jobs on local worker processes, and yield each outcome as it finishes.

    If a worker dies, the jobs that were in progress are retried one at a time, and any that kills its worker again is
    reported as failed.
    """
    from loky import cpu_count, get_reusable_executor

    count = count or cpu_count()
    # loky spawns its workers, as Polars needs, and without running the user's script again.
    env = _ONE_THREAD | _RETURN_MEMORY
    start = partial(
        get_reusable_executor, count, timeout=20, initializer=_start_worker, initargs=(os.getpid(),), env=env
    )
    work = partial(_in_folder, os.getcwd(), sys.path.copy(), work)
    pending: dict[Future[Outcome], Job] = {}
    suspects: list[Job] = []
    is_retrying = False
    pool: Any = None
    try:
        while True:
            if not pending:
                # A worker died while these jobs were queued. Running them one at a time shows which was the cause.
                is_retrying = bool(suspects)
            room = 0 if suspects else 2 * count - len(pending)
            for job in [suspects.pop()] if is_retrying else islice(jobs, room):
                try:
                    pool = pool if pending else start()
                    pending[_submit(pool, work, job)] = job
                except BrokenExecutor:
                    suspects.append(job)
            if not pending and not suspects:
                return
            for future in _first_done(pending):
                job = pending.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield future.result()
                elif is_retrying:
                    yield Outcome(job, error=_DIED)
                else:
                    suspects.append(job)
    except BaseException as error:
        if pool is not None and (pending or not isinstance(error, GeneratorExit)):  # idle workers can be kept
            pool.shutdown(kill_workers=True)
        raise


def _submit(pool: Any, work: Work, job: Job) -> Future[Outcome]:
    """Submit a job to the pool of workers, with Ctrl-C blocked meanwhile.

    Submitting may start a new worker process, which would otherwise print a traceback if the user pressed Ctrl-C.
    """
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # loky would start it later, and that lifts the block
            usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, usual)
        return pool.submit(work, job)  # type: ignore[no-any-return]


def _first_done(futures: Collection[Future[Outcome]]) -> set[Future[Outcome]]:
    """Wait until at least one future is done, and return those that are.

    It waits in short spells because, once Polars is imported, Ctrl-C does not interrupt a wait that has no time limit.
    """
    while True:
        done, _ = wait(futures, timeout=0.2, return_when=FIRST_COMPLETED)
        if done or not futures:
            return done


def _in_folder(folder: str, path: list[str], work: Work, job: Job) -> Outcome:
    """Run a job on a worker, after giving the worker the main process's current directory and `sys.path`.

    Workers are reused, so both may have changed since the worker started.
    """
    os.chdir(folder)
    sys.path[:] = path
    outcome = work(job)
    _free_finished_run()
    return outcome


def _free_finished_run() -> None:
    """Run the garbage collector to free a finished simulation and its tables, which refer to each other in cycles.

    Python decides when to collect by counting objects. A table is few objects but many megabytes, so several finished
    runs would otherwise pile up. Objects that outlive the first run, such as modules, are excluded from later
    collections to keep those quick.
    """
    gc.collect()
    if not _has_frozen.is_set():
        gc.freeze()
        _has_frozen.set()


def _start_worker(driver: int) -> None:
    """Set up a worker process so that it ignores Ctrl-C, and does not outlive the main process.

    `driver` is the main process's id. On Windows the worker does not watch for that process ending.
    """

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows the parent may be a launcher, and its id outlives it
        threading.Thread(target=watch, daemon=True).start()


def _dask() -> Any:
    """Import and return Dask's `distributed`, or raise `SimulationError` if it is not installed."""
    try:
        import distributed
    except ImportError:
        raise SimulationError(
            'A scheduler needs Dask. In the folder with the source of ecs-village, run: pip install ".[cluster]"'
        ) from None
    return distributed


def _connect(address: str) -> Any:
    try:
        return _dask().Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SimulationError(
            f"No Dask scheduler answers at {address}. Check the address, and that the scheduler is running: {error}"
        ) from None


def _on_cluster(work: Work, jobs: Iterator[Job], address: str) -> Generator[Outcome, None, None]:
    """Run the jobs on the Dask cluster at `address`, and yield each outcome as it finishes."""
    dask = _dask()
    with _connect(address) as client:
        pending: dict[Any, Job] = {}
        finished = dask.as_completed(loop=client.loop)
        try:
            while True:
                room = 2 * sum(client.nthreads().values()) + 2 - len(pending)  # workers may come and go
                for job in islice(jobs, max(room, 0)):
                    pending[future := client.submit(work, job, pure=False)] = job
                    finished.add(future)
                if not pending:
                    return
                for future in finished.next_batch():
                    try:
                        outcome = future.result()
                    except dask.KilledWorker:
                        outcome = Outcome(pending[future], error=_DIED)
                    del pending[future]
                    yield outcome
        except Exception as error:
            raise RunsFailed(
                f"The cluster at {address} stopped answering, or cannot run ecs-village: {error!r}"
            ) from error
