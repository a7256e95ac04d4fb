"""Extends a run by further batches of filaments."""

from dataclasses import replace
from typing import Any

import numpy as np

from ssbio_abm import limits
from ssbio_abm.simulation.engines import simulate
from ssbio_abm.simulation.paths import Paths
from ssbio_abm.simulation.run import Progress, Run

_KEPT_PATH_BYTES = limits.PATH_BYTES // 4


def extended(run: Run, more: int, target: int | None, progress: Progress | None = None) -> Run:
    """`run` with `more` filaments on the same engine, whose seed is derived from the run's.

    The chip must have no memory, as each batch meets it fresh. Paths are kept if `run` has them.
    """
    size = Paths.size(run.grid, run.filaments + more)
    keep = run.paths is not None and size <= _KEPT_PATH_BYTES
    batch = simulate(
        run.grid,
        more,
        seed=int(np.random.SeedSequence([run.seed, run.filaments]).generate_state(1)[0]),
        engine=run.engine,
        keep_paths=keep,
        discard_errors=run.discard_errors,
        target=target,
        progress=progress,
    )
    witnesses = batch.witnesses | run.witnesses
    if not keep and target is not None and (subset := run.subset(target)) is not None:
        witnesses[target] = subset
    return replace(
        run,
        filaments=run.filaments + more,
        correct=run.correct + batch.correct,
        erred=run.erred + batch.erred,
        paths=_joined(run.paths, batch.paths) if run.paths and batch.paths else None,
        witnesses=witnesses,
    )


def _joined(first: Paths, second: Paths) -> Paths:
    """The feed is a Poisson stream, so the second batch's clock starts at the last launch."""
    later = second.arrays()
    if first.times is not None:
        later["times"] = later["times"] + first.times[:, 0].max() * np.array([1, 1, 0])
    joined: dict[str, Any] = {
        name: np.concatenate([part, later[name]]) for name, part in first.arrays().items()
    }
    return replace(first, **joined)
