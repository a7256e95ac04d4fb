"""Times the readers of tracks, and measures the matcher on simulated films.

python experiments/benchmarks/reading.py
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import ssbio_abm as ssb

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import filming

VALUES = [2, 5, 9]
GRID = ssb.Grid(VALUES)


def cpu_time(job: Callable[[], object], repeats: int) -> float:
    """The least CPU time that `job` takes."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times.append(time.process_time() - started)
    return min(times)


def listed_tracks(path: Path) -> None:
    paths = filming.walks(np.random.default_rng(1), VALUES, 20_000, 0.02)
    rows = [(n, *node) for n, columns in enumerate(paths) for node in enumerate(columns)]
    pd.DataFrame(rows, columns=["filament", "row", "column"]).to_csv(path, index=False)
    ours = cpu_time(lambda: ssb.read_tracks(path, GRID), 9)
    theirs = cpu_time(lambda: pd.read_csv(path), 9)
    print(f"{len(rows):,} rows: {ours:.3f} s, {ours / theirs:.1f} times read_csv (target 10)")


def spots(path: Path) -> None:
    rng = np.random.default_rng(1)
    table = filming.film(rng, filming.walks(rng, VALUES, 21_500, 0.02))
    table.assign(**{f"feature{n}": table["x"] / n for n in range(1, 7)}).to_csv(path, index=False)
    corners = filming.corners("square", GRID.total)
    seconds = cpu_time(lambda: ssb.read_tracks(path, GRID, corners=corners), 1)
    print(f"{len(table):,} spots in 10 columns: {seconds:.1f} s (target 15 s)")


def accuracy(name: str, films: int, loss: float = 0.0, **camera: object) -> None:
    ratios, losses, right = [], [], 0
    for seed in range(films):
        rng, shape = np.random.default_rng(seed), list(filming.SHAPES)[seed % len(filming.SHAPES)]
        paths = filming.walks(rng, VALUES, 2500, 0.02, loss=loss, errors={(4, 2): 0.3})
        table = filming.film(rng, paths, shape, **camera)
        seen = ssb.read_tracks(table, GRID, corners=filming.corners(shape, GRID.total))
        fitted = ssb.fit_junctions(GRID, seen)
        ratios.append(fitted.pooled["pass_error"].value / filming.true_error(paths, VALUES))
        losses.append(fitted.pooled["loss"].value)
        right += fitted.suspects == [(4, 2)]
    print(
        f"{name}: pass error {min(ratios):.3f} to {max(ratios):.3f} of the true paths', "
        f"loss {min(losses):.4f} to {max(losses):.4f}, the fault alone in {right} of {films}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ssb.SsbioWarning)
    with tempfile.TemporaryDirectory() as folder:
        listed_tracks(Path(folder, "tracks.csv"))
        spots(Path(folder, "spots.csv"))
    accuracy("standard", 20)
    accuracy("all filaments at once", 20, duration=1)
    accuracy("a true loss of 0.01", 20, loss=0.01)
    accuracy("noise of 12 %", 20, noise=0.12)
