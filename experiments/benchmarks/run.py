"""Times the engines and the exact model beside their baselines, and prints the ratios.

python experiments/benchmarks/run.py
"""

import importlib.metadata
import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import baselines
import numpy as np

import ssbio_abm as ssb

PRIMES = [n for n in range(2, 100) if all(n % d for d in range(2, n))]
# Instances of John Burkardt's public subset-sum data set: values, target, pass error.
INSTANCES = {
    "P01": ([15, 22, 14, 26, 32, 9, 16, 8], 53, 0.001),
    "P02": ([267, 493, 869, 961, 1000, 1153, 1246, 1598, 1766, 1922], 5842, 1e-4),
    "P04": ([41, 34, 21, 20, 8, 7, 7, 4, 3, 3], 50, 0.001),
    "P06": ([1, 2, 4, 8, 16, 32], 22, 0.001),
}
P03 = (
    "518533,1037066,2074132,1648264,796528,1593056,686112,1372224,244448,488896,977792,1955584,"
    "1411168,322336,644672,1289344,78688,157376,314752,629504,1259008"
)


def best_times(*jobs: Callable[[], object], repeats: int = 9) -> list[float]:
    """The best time of each job. They take turns, so that all meet the same load."""
    times = np.empty((repeats, len(jobs)))
    for repeat, number in np.ndindex(times.shape):
        started = time.perf_counter()
        jobs[number]()
        times[repeat, number] = time.perf_counter() - started
    return times.min(axis=0).tolist()


def compare(work: str, target: int, ours: Callable, baseline: Callable, tolerance: float) -> None:
    """Both must give the same result, to `tolerance` of their total, before they are timed."""
    mine, theirs = np.atleast_1d(ours()), np.atleast_1d(baseline())
    gap = np.abs(mine - theirs).max() / theirs.sum()
    if gap > tolerance:
        sys.exit(f"{work}: the results differ by {gap:.2g}")
    fast, slow = best_times(ours, baseline)
    ratio = slow / fast
    verdict = "met" if ratio >= target else "MISSED"
    print(f"{work:<52}{fast:9.4f} s{slow:9.4f} s{ratio:8.1f}x  target {target}x {verdict}")


def counts(engine: str, grid: ssb.Grid, filaments: int) -> np.ndarray:
    return ssb.simulate(grid, filaments, seed=1, engine=engine, keep_paths=engine == "mesa").counts


def engines() -> None:
    def ours(filaments: int) -> np.ndarray:
        return counts("mesa", ssb.Grid([5, 6, 7], 0.1), filaments)

    for label, feed in (("all launched at once", 5765), ("fed 200 per step", 200)):
        plain = partial(baselines.plain_mesa, [5, 6, 7], 0.1, 5765, feed)
        compare(f"mesa, {{5,6,7}}; plain Mesa {label}", 4, partial(ours, 5765), plain, 0.03)
    for name, values, error, filaments, target in (
        ("{5,6,7}", [5, 6, 7], 0.01, 10**7, 10),
        ("10 primes", PRIMES[:10], 0.001, 4 * 10**6, 30),
        ("25 primes", PRIMES[:25], 0.001, 2 * 10**6, 80),
    ):
        fast = partial(counts, "fast", ssb.Grid(values, error), filaments)
        compare(
            f"fast, {name}; NumPy",
            target,
            fast,
            partial(baselines.numpy_walk, values, error, filaments),
            0.002,
        )

    few, many = best_times(partial(ours, 5000), partial(ours, 50_000))
    print(f"mesa, ten times the filaments: {many / few:.1f} times as long (at most 13)")
    sound = ssb.Grid(PRIMES, 0.001)
    faulty = ssb.faults.bad_region(sound, (20, 10), error=0.5)
    plain, slowed = best_times(
        *(partial(counts, "fast", grid, 2 * 10**6) for grid in (sound, faulty))
    )
    print(f"fast, 25 primes with one bad junction: {slowed / plain:.2f} times as long")
    few, many = best_times(*(partial(counts, "counts", sound, n) for n in (10**6, 10**12)))
    print(
        f"counts, 25 primes: {few * 1e3:.1f} ms for 10^6 filaments, {many * 1e3:.1f} ms for 10^12"
    )


def exact() -> None:
    grid = ssb.Grid(PRIMES[:20], 0.01)
    if importlib.util.find_spec("stormpy"):
        storm = baselines.storm(grid, 319)
        compare(
            "exact, 20 primes, all exits; Storm, one exit",
            300,
            lambda: ssb.exit_probabilities(grid)[319],
            storm,
            1e-12,
        )
    else:
        print("exact against Storm: not measured, as stormpy is not installed")

    values, _, error = INSTANCES["P02"]
    chip, rng = ssb.Grid(values, error), np.random.default_rng(1)
    rows = rng.choice(np.setdiff1d(range(chip.total), chip.split_rows), 100, replace=False).tolist()
    faults = {(row, int(rng.integers(row + 1))): 0.3 for row in rows}
    for place, own in faults.items():
        chip[place] = ssb.PassJunction(own)
    by_rows = partial(baselines.numpy_rows, values, error, faults)
    compare(
        "exact, P02 with 100 replaced; NumPy",
        3,
        partial(ssb.exit_probabilities, chip),
        by_rows,
        1e-12,
    )

    code = (
        f"import resource, sys, time, ssbio_abm as s; grid = s.Grid([{P03}], 1e-8); "
        "t = time.perf_counter(); total = s.exit_probabilities(grid).sum(); "
        "unit = 1e9 if sys.platform == 'darwin' else 1e9 / 1024; "
        "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit; "
        "took = time.perf_counter() - t; "
        "print(f'exact, P03: {took:.1f} s, {peak:.2f} GB (under 3), sum {total:.12f}')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def commands() -> None:
    lines = {"--help": "--help", "solve 2 5 9": "solve 2 5 9 --pass-error 0.02 --target 11"}
    for name, (values, target, error) in INSTANCES.items():
        lines[f"solve {name}"] = (
            f"solve {','.join(map(str, values))} --pass-error {error} --target {target}"
        )
    for name, line in lines.items():
        command = [sys.executable, "-m", "ssbio_abm", *line.split()]
        (seconds,) = best_times(
            partial(subprocess.run, command, check=True, capture_output=True), repeats=3
        )
        print(f"ssbio {name}: {seconds:.2f} s")
    grid = ssb.Grid([2, 5, 9], 0.02)
    fit = partial(ssb.fit, grid, counts("fast", grid, 2000))
    one, three = best_times(
        fit, partial(fit, free=("pass_error", "split_ratio", "loss"), filaments=2000)
    )
    print(f"fit, {{2,5,9}}: {one:.3f} s for the pass error, {three:.3f} s for all three settings")


def frames() -> None:
    from ssbio_abm.viz.experiment import Bench, Experiment, Setup
    from ssbio_abm.viz.frames import Frames

    for name, setup in (
        ("{2,5,9}, 500 filaments", Setup(ssb.Grid([2, 5, 9], 0.02), 500)),
        ("10 primes, the plan", Setup(ssb.Grid(PRIMES[:10], 0.001))),
    ):
        model, pictures, times = Experiment(Bench(setup)), Frames(), []
        while model.running and len(times) < 160:
            started = time.perf_counter()
            model.step()
            pictures.grid(model, "none", None, None)
            pictures.counts(model, model.read_out(), bands=False)
            times.append(time.perf_counter() - started)
        print(f"page, {name}: {1e3 * np.median(times):.0f} ms per step and both pictures (median)")


if __name__ == "__main__":
    versions = (f"{name} {importlib.metadata.version(name)}" for name in ("mesa", "numpy", "numba"))
    print(f"Python {sys.version.split()[0]}, {', '.join(versions)}, {os.cpu_count()} cores")
    print(f"{'work; baseline':<52}{'ours':>11}{'baseline':>11}{'ratio':>9}")
    parts = {part.__name__: part for part in (engines, exact, commands, frames)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
