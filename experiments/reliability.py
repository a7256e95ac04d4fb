"""Past the paper: how often each read-out is wholly right, on its grids and as the error grows."""

import numpy as np
import pandas as pd
from common import panels, save
from scipy.stats import poisson

import ssbio_abm as ssb

# The paper's figures: values, pass error and N.
CASES = {
    "5a": ([2, 3, 7], 0.01, 168),
    "5b": ([5, 6, 7], 0.01, 182),
    "5c": ([2, 3, 6, 7], 0.01, 474),
    "5d": ([2, 3, 7, 6, 4], 0.01, 1350),
    "6a": ([5, 6, 7], 0.02, 287),
    "6b": ([5, 6, 7], 0.05, 915),
    "6c": ([5, 6, 7], 0.08, 2785),
    "6d": ([5, 6, 7], 0.1, 5765),
}


def share_right(grid: ssb.Grid, filaments: int, **options: object) -> float:
    """Exactly: multinomial counts are independent Poisson counts, given their total."""
    model, counts = ssb.exact_model(grid), np.arange(filaments + 1)
    counted = model.correct if options.get("discard_errors") else model.probabilities
    run = ssb.simulate(
        grid, filaments, seed=1, engine="counts", discard_errors="discard_errors" in options
    )
    thresholds = ssb.read_out(grid, run.counts, filaments=filaments, **options).thresholds
    totals = poisson.pmf(counts, filaments * max(0, 1 - counted.sum()))
    for chance, threshold, is_sum in zip(counted, thresholds, model.correct > 0, strict=True):
        right = poisson.pmf(counts, filaments * chance) * ((counts >= threshold) == is_sum)
        totals = np.convolve(totals, np.trim_zeros(right, "b"))[: filaments + 1]
    return totals[filaments] / poisson.pmf(filaments, filaments)


cases = []
for name, (values, error, papers) in CASES.items():
    grid = ssb.Grid(values, error)
    ours = ssb.plan(grid).filaments
    cases.append(
        (name, papers, share_right(grid, papers, method="paper"), ours, share_right(grid, ours))
    )
columns = ["figure", "paper_filaments", "paper_right", "our_filaments", "our_right"]
save("reliability_of_the_figures", None, pd.DataFrame(cases, columns=columns))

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
left.set(xlabel="pass error", ylabel="runs wholly right (%)")
right.set(xlabel="pass error", ylabel="filaments")
left.legend(frameon=False, fontsize="small")
save("reliability", figure, data)
