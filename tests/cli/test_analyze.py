import re

import pandas as pd
import pytest
from support import SUMS, design, ssbio, with_junction

import ssbio_abm as ssb
from ssbio_abm.analysis.tally import Tally


def test_analyze_counts():
    run = ssb.simulate(design().copy(split_ratio=0.45, loss=0.01), 20_000, seed=1)
    run.to_frame().to_csv("counts.csv", index=False)
    misfit = ssbio("analyze 2 5 9 --counts counts.csv --target 8 --json")
    assert (misfit.json["confidence"], misfit.json["answer"], "no such device" in misfit.err) == (
        None,
        "inconclusive",
        True,
    )
    line = "analyze 2 5 9 --counts counts.csv --fit-split-ratio --filaments 20000 --target 8 --json"
    result = ssbio(f"{line} --plot fit.pdf --save-device fitted.toml").json
    assert (result["sums"], result["counts"], result["answer"]) == (SUMS, run.counts.tolist(), "no")
    assert [result[name] for name in ("pass_error", "split_ratio", "loss")] == pytest.approx(
        [0.02, 0.45, 0.01], rel=0.1
    )
    assert ssb.load_device("fitted.toml").loss == result["loss"]
    held = ssbio(f"{line} --pass-error 0.021").json
    assert (held["pass_error"], held["pass_error_interval"]) == (0.021, None)
    assert ssbio(f"{line} --save-device counts.csv").refused("would be overwritten")


def test_analyze_junctions_sizes_the_next_experiment():
    chip = with_junction(design(), (4, 0), ssb.PassJunction(0.4))
    Tally.of_paths(ssb.simulate(chip, 50_000, seed=1).paths).to_frame().to_csv(
        "seen.csv", index=False
    )
    outcome = ssbio(
        "analyze 2 5 9 --junctions seen.csv --save-device fitted.toml --save-table all.csv --plot a.png"
    )
    assert re.search(r"Sums: 0 2 5 7 9 11 14 16.*\(4, 0\)", outcome.out, re.DOTALL)
    assert ssbio("plan --device fitted.toml --json").json["filaments"] == pytest.approx(
        ssb.plan(chip).filaments, rel=0.1
    )
    assert pd.read_csv("all.csv").query("row == 4 and column == 0")[
        "pass_error"
    ].item() == pytest.approx(0.4, abs=0.02)
