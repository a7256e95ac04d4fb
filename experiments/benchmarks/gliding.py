"""Times the glider beside a vectorised NumPy walk, and halves its step. It takes a minute.

python experiments/benchmarks/gliding.py
"""

import os
import tempfile
import time
from collections.abc import Callable

import numba
import numpy as np

import ssbio_abm as ssb
from ssbio_abm.mask import courses, tips
from ssbio_abm.mask.gliding import Glider
from ssbio_abm.mask.library import library

TIPS, PERSISTENCE, STEP = 20_000, 10.0, 0.05
CELLS = library(10, 0.2, None)


def numpy_walk(course: tips.Course, number: int) -> tuple[np.ndarray, int]:
    """The same rule on the same bins of walls, for all tips at once: their ends, and the steps."""
    pitch, step, bins, patterns, starts, edges = course.walls
    rng = np.random.default_rng(1)
    x, y, dx, dy = np.repeat(np.array(course.start)[:, None], number, axis=1)
    columns, ends, steps = np.ascontiguousarray(edges.T), [], 0
    while len(x):
        angle = np.sqrt(step / PERSISTENCE) * rng.standard_normal(len(x))
        cos, sin = np.cos(angle), np.sin(angle)
        dx, dy = cos * dx - sin * dy, sin * dx + cos * dy
        i, j = np.rint(x / pitch), np.rint(y / pitch)
        x, y = x - i * pitch, y - j * pitch
        across, up = (np.minimum((z / pitch + 0.5) * bins, bins - 1).astype(int) for z in (x, y))
        here = (patterns[1 + i.astype(int), 1 - j.astype(int)] * bins + across) * bins + up
        advance(x, y, dx, dy, np.full(len(x), step), starts[here], starts[here + 1], columns)
        x, y, steps = x + i * pitch, y + j * pitch, steps + len(x)
        past = pitch / 2 + course.reach
        back = (x < -pitch / 2) | ((y > pitch / 2) & (dy > 0))
        done = back | (x > past) | (y < -past)
        ends.append(np.where(back, tips.BACK, x > past)[done])
        x, y, dx, dy = x[~done], y[~done], dx[~done], dy[~done]
    return np.concatenate(ends), steps


def advance(*arrays: np.ndarray) -> None:
    """Move the tips in place. Only those that met a wall take part in the next round."""
    x, y, dx, dy, left, first, stop, columns = arrays
    moving = np.arange(len(x))
    for _ in range(8):
        sizes = (stop - first)[moving]
        tip = np.repeat(moving, sizes)
        wall = np.arange(len(tip)) + np.repeat(first[moving] - sizes.cumsum() + sizes, sizes)
        ux, uy = columns[2, wall], columns[3, wall]
        wx, wy = x[tip] - columns[0, wall], y[tip] - columns[1, wall]
        gap, approach = ux * wy - uy * wx, uy * dx[tip] - ux * dy[tip]
        near = np.flatnonzero((approach > 1e-9) & (gap > -1e-9) & (gap < left[tip] * approach))
        tip, wall, ux, uy = tip[near], wall[near], ux[near], uy[near]
        distance = gap[near] / approach[near]
        along = (wx[near] + distance * dx[tip]) * ux + (wy[near] + distance * dy[tip]) * uy
        hit = (along > -1e-9) & (along < columns[4, wall] + 1e-9)
        free = left.copy()
        np.minimum.at(free, tip[hit], distance[hit])
        x[moving] += free[moving] * dx[moving]
        y[moving] += free[moving] * dy[moving]
        left -= free
        met = hit & (distance == free[tip])
        tip, ux, uy = tip[met], ux[met], uy[met]
        way = np.sign(dx[tip] * ux + dy[tip] * uy)
        dx[tip], dy[tip] = way * ux, way * uy
        if not len(moving := np.unique(tip)):
            return


def compiled_walk(course: tips.Course, number: int) -> tuple[np.ndarray, int]:
    ends = tips.send(course, number, PERSISTENCE, np.random.SeedSequence(1))
    return ends.goals, round(ends.lengths.sum() / STEP)


def timed(job: Callable, *arguments: object, **keywords: object) -> tuple:
    """The result, the seconds of CPU and the seconds on the clock."""
    cpu, clock = time.process_time(), time.perf_counter()
    return job(*arguments, **keywords), time.process_time() - cpu, time.perf_counter() - clock


course = courses.through_cell(CELLS, ssb.Role.PASS, STEP)[0]
compiled_walk(course, 1)
print(f"{TIPS:,} tips through the pass cell; Numba on {numba.config.NUMBA_NUM_THREADS} threads")
for name, walk in (("NumPy", numpy_walk), ("Numba", compiled_walk)):
    runs = [timed(walk, course, TIPS) for _ in range(3)]
    (ends, steps), cpu, clock = runs[0][0], min(r[1] for r in runs), min(r[2] for r in runs)
    print(
        f"  {name}: {steps / cpu / 1e6:.1f} million steps per CPU second, "
        f"{steps / clock / 1e6:.1f} per second; "
        f"wrong {(ends == 1).mean():.4f}, back {(ends < 0).mean():.4f}"
    )

primes = [n for n in range(2, 72) if all(n % d for d in range(2, n))]
with tempfile.TemporaryDirectory() as folder:
    path = os.path.join(folder, "chip.gds")
    jobs = {
        "export of 20 primes, Z = 639": lambda: ssb.export(ssb.Grid(primes), path),
        "glide, five cells": lambda: ssb.glide(seed=1),
        "glide, {2, 5, 9}": lambda: ssb.glide(ssb.Grid([2, 5, 9]), seed=1),
        "glide, ten primes": lambda: ssb.glide(ssb.Grid(primes[:10]), seed=1),
    }
    for name, job in jobs.items():
        print("{}: {:.2f} s of CPU, {:.2f} s".format(name, *timed(job)[1:]))
    print(f"The mask has {os.path.getsize(path):,} bytes")

print("The pass cell, 100,000 tips from each inlet")
for step in (STEP, STEP / 2, STEP / 4):
    tally = Glider(CELLS, PERSISTENCE, step, seed=1).tally(ssb.Role.PASS, 100_000)
    rates = (
        "{} {:.4f} [{:.4f}, {:.4f}]".format(name, share, *interval)
        for name in ("error", "loss")
        for share, interval in [tally.rate(name)]
    )
    print(f"  step {step} um: {', '.join(rates)}")
