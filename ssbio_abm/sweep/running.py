"""Runs a sweep in this process, in local processes, or on a Dask cluster."""

import contextlib
import itertools
import os
import signal
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from pathlib import Path
from typing import Any

import pandas as pd

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.junctions import Junction
from ssbio_abm.errors import InputError, SsbioError, warn
from ssbio_abm.files.disk import PathLike, write_file
from ssbio_abm.files.schema import located, read_toml
from ssbio_abm.simulation.run import Progress
from ssbio_abm.sweep.journal import TABLE, Journal
from ssbio_abm.sweep.specification import VERSION, Specification, specification_from
from ssbio_abm.sweep.work import COLUMNS, Task, pack, run_packed, run_task

_MOST_ROWS_PER_TASK = 50
_TASKS_IN_FLIGHT = 512
_WORKER_PATIENCE = 60  # seconds to wait for a cluster's first worker


def run_sweep(
    sweep: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    processes: int | None = None,
    client: Any = None,
    prepare: Callable[[Grid], Grid | None] | None = None,
    junction_classes: Iterable[type[Junction]] = (),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run the product of a sweep's lists into one table, with a row and a seed per run.

    `sweep` is a sweep file, or a dictionary with the same keys. With `out`, rows are recorded in
    that folder as they finish, the table is written there, and a second call resumes. Work goes
    to `processes` local processes (by default one per core), or to a Dask `client`; the table is
    the same. ``prepare(grid)`` may change each grid, or return another.

    >>> table = ssb.run_sweep(
    ...     {"sets": [[2, 5, 9]], "pass_error": [0.01, 0.02], "replicates": 3}, processes=1
    ... )
    >>> len(table), bool(table["right"].all())
    (6, True)
    """
    if isinstance(sweep, Mapping):
        specification = specification_from({"version": VERSION, **sweep}, junction_classes, prepare)
    else:
        document = read_toml(sweep)
        with located(sweep):
            specification = specification_from(document, junction_classes, prepare)
    if processes is not None and client is not None:
        raise InputError("give a number of processes or a cluster, not both")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processes = checks.whole((cores or 1) if processes is None else processes, "processes", 1)

    journal = Journal(out, specification.fingerprint())
    _require_same_routes(specification, journal)
    tasks = list(_tasks(specification, journal))
    with contextlib.closing(_finished(tasks, min(processes, len(tasks), 256), client)) as finished:
        for rows in finished:
            journal.add(rows)
            if progress:
                progress(len(journal.rows), specification.rows)
    ordered = [journal.rows[row] for row in range(specification.rows)]
    table = pd.DataFrame(ordered, columns=list(COLUMNS)).astype(COLUMNS)
    if out is not None:
        write_file(Path(out, TABLE), table.to_csv(index=False, lineterminator="\n"))
    if (noted := table["note"].dropna()).size:
        warn(f"{noted.size:,} rows have a note; the first: {noted.iloc[0]}")
    return table


def _require_same_routes(specification: Specification, journal: Journal) -> None:
    """Run one recorded row of each point with memory again, in case the user's code has changed."""
    points, replicates = specification.points, specification.settings.replicates
    for number, row in {row // replicates: row for row in journal.rows}.items():
        grid, filaments = points[number]
        if grid.with_memory():
            (again,) = run_task(Task(grid, filaments, specification.settings, [row]))
            if again != journal.rows[row]:
                journal.refuse_difference()


def _tasks(specification: Specification, journal: Journal) -> Iterator[Task]:
    replicates = specification.settings.replicates
    size = min(_MOST_ROWS_PER_TASK, 1 + specification.rows // 100)
    for number, (grid, filaments) in enumerate(specification.points):
        rows = range(number * replicates, (number + 1) * replicates)
        left = [row for row in rows if row not in journal.rows]
        for first in range(0, len(left), size):
            yield Task(grid, filaments, specification.settings, left[first : first + size])


def _finished(
    tasks: list[Task], processes: int, client: Any
) -> Generator[list[list[Any]], None, None]:
    """The rows of each task, as it finishes."""
    if not tasks or (client is None and processes == 1):
        yield from map(run_task, tasks)
        return
    waiting, running = iter(tasks), set[Future]()
    with _local(processes) if client is None else _cluster(client) as executor:
        while True:
            for task in itertools.islice(waiting, _TASKS_IN_FLIGHT - len(running)):
                running.add(executor.submit(run_packed, pack(task)))
            if not running:
                return
            done, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                yield future.result()


@contextlib.contextmanager
def _local(processes: int) -> Iterator[Executor]:
    """loky starts workers without importing the user's script again, and notices when one dies."""
    import loky

    executor = loky.ProcessPoolExecutor(
        processes,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env={"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        yield executor
    except BrokenExecutor as error:
        raise SsbioError(
            "a worker process died, perhaps for lack of memory: run the sweep again to resume, "
            "on fewer processes"
        ) from error
    finally:
        executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def _cluster(client: Any) -> Iterator[Executor]:
    import distributed

    try:
        client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
    except TimeoutError:
        raise InputError("the cluster has no workers: start one with 'dask worker'") from None
    executor = client.get_executor(pure=False)
    try:
        yield executor
    except (distributed.KilledWorker, CancelledError) as error:
        raise SsbioError(
            "the cluster lost its scheduler, or one task's workers again and again: "
            "mend it, and run the sweep again to resume"
        ) from error
    finally:
        executor.shutdown(wait=False)


def connect(address: str) -> Any:
    """A Dask client for the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs the cluster extra: run pip install '.[cluster]' in the project"
        ) from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {checks.shown(address)}: check the address, "
            "or start one with 'dask scheduler'"
        ) from error
