"""Is the certainty honest? Counted on simulated chips that are not as the reader was told.

The chips are those of the tests, which share no code with the package.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import save

import ssbio_abm as ssb

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from real_chips import CASES, answers, counts_of

CHIPS = 400
UNTIL_SURE = [
    ([2, 5, 9], 0.02, "exact"),
    ([2, 5, 9], 0.02, "blind"),
    ([5, 6, 7], 0.01, "exact"),
    ([5, 6, 7], 0.05, "exact"),
    ([2, 3, 7, 6, 4], 0.01, "exact"),
    ([2, 3, 7, 6, 4], 0.01, "blind"),
]

rows = []
for name, (values, error, chip, filaments) in CASES.items():
    runs, grid = counts_of(values, chip, filaments, CHIPS).sum(axis=1), ssb.Grid(values, error)
    for method in ("exact", "blind"):
        results = [ssb.read_out(grid, counts, method=method) for counts in runs]
        right = np.array([result.sums == answers(values) for result in results])
        certainty = np.array([result.certainty for result in results])
        sure = certainty >= 0.99
        shares = right.mean(), certainty.mean(), sure.mean()
        rows.append((name, filaments, method, *shares, (sure & ~right).sum()))
columns = ["chip", "filaments", "method", "right", "mean_certainty", "sure", "sure_and_wrong"]
save("calibration", None, pd.DataFrame(rows, columns=columns))

rows = []
for values, error, method in UNTIL_SURE:
    grid = ssb.Grid(values, error)
    found = [
        ssb.solve(grid, until_sure=True, method=method, engine="counts", seed=seed)
        for seed in range(CHIPS // 2)
    ]
    mean = np.mean([solution.run.filaments for solution in found])
    wrong = sum(solution.sums != answers(values) for solution in found)
    rows.append((values, error, method, ssb.plan(grid, method=method).filaments, mean, wrong))
columns = ["values", "pass_error", "method", "plan", "mean_filaments", "wrong"]
save("until_sure", None, pd.DataFrame(rows, columns=columns))
