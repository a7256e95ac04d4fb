"""Past the paper: filaments against set size, and the error that a budget of them tolerates."""

import contextlib

import pandas as pd
from common import panels, save

import ssbio_abm as ssb

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71]
SIZES = range(2, len(PRIMES) + 1)

needed = []
for error in (0.001, 0.005, 0.01, 0.02, 0.04):
    with contextlib.suppress(ssb.InfeasibleError):  # the curve ends at 10^12 filaments
        for size in SIZES:
            needed.append(
                ("needed", size, error, ssb.plan(ssb.Grid(PRIMES[:size], error)).filaments)
            )
tolerated = [
    ("tolerated", size, ssb.tolerable_error(ssb.Grid(PRIMES[:size]), 10**power), 10**power)
    for power in (3, 5, 7, 9)
    for size in SIZES
]
data = pd.DataFrame(
    needed + tolerated, columns=["panel", "size", "pass_error", "filaments"]
).dropna()

figure, (left, right) = panels(1, 2)
for ax, panel, curves, height, label in (
    (left, "needed", "pass_error", "filaments", "error {:.1%}"),
    (right, "tolerated", "filaments", "pass_error", "{:,} filaments"),
):
    groups = data[data["panel"] == panel].groupby(curves)
    for marker, (key, curve) in zip("os^Dv", groups, strict=False):
        ax.semilogy(
            curve["size"], curve[height], marker=marker, mfc="none", lw=1, label=label.format(key)
        )
    ax.set(xlabel="set size (the first primes)", xticks=SIZES[::2])
    ax.legend(frameon=False, fontsize="small")
left.set_ylabel("filaments for 99 % confidence")
right.set_ylabel("largest pass error tolerated")
save("scaling", figure, data)
