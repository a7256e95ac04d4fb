"""Times a read-out with its certainty: ``python experiments/benchmarks/read_out.py``."""

import statistics
import time

import ssbio_abm as ssb

CHIPS = {
    "{2, 5, 9}, error 0.02": ([2, 5, 9], 0.02),
    "{1, ..., 12}, error 0.001": (list(range(1, 13)), 0.001),
    "Z = 11,275, error 0.0001": ([267, 493, 869, 961, 1000, 1153, 1246, 1598, 1766, 1922], 1e-4),
}

for name, (values, error) in CHIPS.items():
    for method in ("exact", "blind"):
        grid, seconds = ssb.Grid(values, error), []
        filaments = 2 * ssb.plan(grid, method=method).filaments
        for seed in range(7):
            counts = ssb.simulate(grid, filaments, seed=seed, engine="counts").counts
            start = time.process_time()
            ssb.read_out(ssb.Grid(values, error), counts, method=method)
            seconds.append(time.process_time() - start)
        print(f"{name:28}{method:7}{1000 * statistics.median(seconds):7.1f} ms of CPU")
