"""Past the paper: how often each read-out is wholly right on {5, 6, 7} as the error grows."""

import numpy as np
import pandas as pd
from common import panels, save

import ssbio_abm as ssb

RUNS = 20_000


def share_right(grid: ssb.Grid, filaments: int, **options: object) -> float:
    """Of `RUNS` simulated runs, drawn from the exact model."""
    model, rng = ssb.exact_model(grid), np.random.default_rng(1)
    counted = model.correct if options.get("discard_errors") else model.probabilities
    counts = rng.multinomial(filaments, [*counted, max(0, 1 - counted.sum())], RUNS)[:, :-1]
    thresholds = ssb.read_out(grid, counts[0], filaments=filaments, **options).thresholds
    return ((counts >= thresholds) == (model.correct > 0)).all(axis=1).mean()


rows = []
for error in np.arange(1, 13) / 100:
    grid = ssb.Grid([5, 6, 7], error)
    papers = ssb.paper.plan(grid).filaments
    for name, filaments, options in (
        ("paper's bands, paper's N", papers, {"method": "paper"}),
        ("exact thresholds, paper's N", papers, {}),
        ("exact thresholds, our plan", ssb.plan(grid).filaments, {}),
        (
            "errors discarded",
            ssb.plan(grid, discard_errors=True).filaments,
            {"discard_errors": True},
        ),
    ):
        rows.append((name, error, filaments, share_right(grid, filaments, **options)))
data = pd.DataFrame(rows, columns=["read_out", "pass_error", "filaments", "right"])

figure, (left, right) = panels(1, 2)
for marker, (name, curve) in zip("os^x", data.groupby("read_out", sort=False), strict=True):
    left.plot(
        curve["pass_error"], 100 * curve["right"], marker=marker, mfc="none", lw=1, label=name
    )
    right.semilogy(curve["pass_error"], curve["filaments"], marker=marker, mfc="none", lw=1)
left.set(xlabel="pass error", ylabel="simulated runs wholly right (%)")
right.set(xlabel="pass error", ylabel="filaments")
left.legend(frameon=False, fontsize="small")
save("reliability", figure, data)
