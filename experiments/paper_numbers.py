"""Every result that the paper prints as a number, beside ours."""

import pandas as pd
from common import save

import ssbio_abm as ssb
from ssbio_abm import paper

# Figure, values, pass error, n_i, and as printed: p_c, N_non, and N_non over the ideal N_min.
CASES = [
    ("5a", [2, 3, 7], 0.01, 6, "0.91", "168", "2.14"),
    ("5b", [5, 6, 7], 0.01, 6, "0.86", "182", "2.3"),
    ("5c", [2, 3, 6, 7], 0.01, 10, "0.87", "474", "2.86"),
    ("5d", [2, 3, 7, 6, 4], 0.01, 17, "0.84", "1350", "3.98"),
    ("6a", [5, 6, 7], 0.02, 10, "0.74", "287", "3.6"),
    ("6b", [5, 6, 7], 0.05, 28, "0.46", "915", "11.6"),
    ("6c", [5, 6, 7], 0.08, 64, "0.29", "2785", "36.3"),
    ("6d", [5, 6, 7], 0.1, 104, "0.2", "5765", "72.97"),
]

rows = [
    (f"N_min, s = {size}", printed, paper.ideal_filaments(2**-size))
    for size, printed in ((3, "79"), (4, "166"), (5, "340"))
]
rows += [
    (f"success probability, s = {size}", printed, paper.success_probability(size))
    for size, printed in ((3, "0.92"), (4, "0.85"), (5, "0.72"), (6, "0.53"))
]
rows.append(("p_c, 18 pass junctions at 0.2", "0.018", paper.correct_probability(19, 1, 0.2)))
for figure, values, error, per_path, correct, filaments, ratio in CASES:
    grid = ssb.Grid(values, error)
    plan = paper.plan(grid, per_path)
    rows += [
        (f"{figure}: p_c", correct, plan.correct_probability),
        (f"{figure}: N_non", filaments, plan.filaments),
        (
            f"{figure}: N_non / N_min",
            ratio,
            plan.filaments / paper.ideal_filaments(2 ** -len(values)),
        ),
    ]
    if figure == "5a":
        rows.append(("5a: N_non, in the text", "169", plan.filaments))
    if figure not in ("5a", "5b", "5c", "5d"):
        rows.append((f"{figure}: n_i, by the band rule", str(per_path), paper.plan(grid).per_path))

table = pd.DataFrame(rows, columns=["quantity", "paper", "ours"])
table["agrees"] = [
    round(ours, len(printed.partition(".")[2])) == float(printed) for _, printed, ours in rows
]
print(table.to_string(index=False, float_format="{:.5g}".format))
save("paper_numbers", None, table)
