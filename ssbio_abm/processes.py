"""Worker processes that can run classes from a script or a notebook."""

import os
import signal
import threading
import time
from typing import Any

_POLL_SECONDS = 0.5


def process_pool(processes: int) -> Any:
    """loky starts workers without importing the user's script again, and notices when one dies."""
    import loky

    return loky.ProcessPoolExecutor(
        processes,
        initializer=_start_worker,
        initargs=(os.getpid(),),
        env={"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def _start_worker(parent: int) -> None:
    """A worker ignores Ctrl-C, and exits when its parent process has ended."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere, the number of a parent does not change when it ends
        threading.Thread(target=watch, daemon=True).start()


def cores() -> int:
    """The number of cores that this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
