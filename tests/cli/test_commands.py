import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, PAPER_CASES, SUMS, design, ssbio, with_junction, write

import ssbio_abm as ssb
from ssbio_abm.analysis.tally import Tally

COMMANDS = ["solve", "plan", "predict", "audit", "analyze", "cover", "sweep", "export", "serve"]


def test_the_main_job_as_a_process():
    line = "-m ssbio_abm solve 2 5 9 --pass-error 0.02 --target 11 --seed 1"
    done = subprocess.run(
        [sys.executable, *line.split()], capture_output=True, text=True, check=True
    )
    assert "Sums: 0 2 5 7 9 11 14 16\nTarget 11: yes, 11 = 2 + 9\n" in done.stdout
    assert ("mesa engine. Repeat with --seed 1" in done.stdout, done.stderr) == (True, "")


def test_help_imports_no_science():
    code = "import sys; from ssbio_abm.cli.main import run; run(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(command):
    assert re.search(rf"Examples:\s+ssbio {command}", ssbio(f"{command} --help").out)


@pytest.mark.parametrize(
    "values", [["2", "5", "9"], ["2,5,9"], ["{2, 5, 9}"], ["{2,", "5,", "9}"], ["[2,5,9]"]]
)
@pytest.mark.parametrize("error", ["0.02", "2%", "2e-2"])
def test_ways_to_type_a_chip(values, error):
    outcome = ssbio("predict --json --pass-error", error, *values)
    assert outcome.json["probabilities"] == ssb.exit_probabilities(design()).tolist()


def test_the_printed_seed_repeats_the_run_and_the_chart_is_the_json():
    first = ssbio("solve 2 5 9 --pass-error 2% --loss 1%")
    again = ssbio(
        f"solve 2 5 9 --pass-error 2% --loss 1% --json --seed {first.out.split()[-1]}"
    ).json
    rows = [line.split()[:4] for line in first.out.splitlines()[2:19]]
    assert [(int(row[1]), int(row[2])) for row in rows] == list(
        zip(again["counts"], again["thresholds"], strict=True)
    )
    assert [int(row[0]) for row in rows if row[3] == "sum"] == again["sums"]
    assert sum(again["counts"]) + again["lost"] == again["filaments"]


@pytest.mark.parametrize(
    ("line", "sums", "answer"),
    [
        ("7 --target 7", [0, 7], "yes"),
        ("1 1 1 --pass-error 1 --target 0", [0, 1, 2, 3], "yes"),
        ("3 3 --pass-error 1% --target 4", [0, 3, 6], "no"),
        ("2 5 --target 99", [0, 2, 5, 7], "no"),
        ("2 5 --loss 1 --target 99", [], "no"),
        ("2 5 --split-ratio 1 --filaments 50 --target 2", [7], "inconclusive"),
        ("2 5 --split-ratio 0 --filaments 50 --target 0", [0], "yes"),
        ("2 5 --pass-error 1 --filaments 50 --target 2", [], "inconclusive"),
        ("2 5 --loss 1 --filaments 50 --target 2", [], "inconclusive"),
        ("2 5 9 --pass-error 20% --discard-errors --target 8", SUMS, "no"),
        ("2 5 9 --pass-error 1% --method paper --target 9", SUMS, "yes"),
    ],
)
def test_edge_cases(line, sums, answer):
    result = ssbio(f"solve {line} --seed 1 --json").json
    assert (result["sums"], result["answer"]) == (sums, answer)


def test_too_few_filaments_warn_on_standard_error():
    outcome = ssbio("solve 2 5 9 --pass-error 2% --filaments 10 --target 8 --seed 1 --json")
    assert outcome.json["answer"] == "inconclusive"
    assert outcome.err.startswith("warning: too few filaments")


def test_a_large_grid_fits_a_screen():
    outcome = ssbio(
        "solve 267 493 869 961 1000 1153 1246 1598 1766 1922 --pass-error 1e-4 --target 5842 --seed 1"
    )
    lines = outcome.out.splitlines()
    assert (len(lines) <= 24, max(map(len, lines)) <= 90) == (True, True)
    assert "5842 = 869 + 961 + 1000 + 1246 + 1766" in outcome.out


@pytest.mark.parametrize("case", PAPER_CASES, ids=lambda case: case[0])
def test_plan_gives_the_published_numbers(case):
    _, values, error, per_path, _, published = case
    result = ssbio(f"plan --pass-error {error} --per-path {per_path} --json", *values).json
    assert result["filaments"] < result["paper"]["filaments"] == published


def test_plan_tells_the_time_and_that_equation_12_has_no_solution():
    outcome = ssbio(
        "plan 5 6 7 --pass-error 0.1 --per-path eq12 --feed-rate 0.5 --plot minutes.svg"
    )
    assert "no solution" in outcome.out
    assert "takes 2.2 h" in outcome.out
    assert "minutes" in Path("minutes.svg").read_text()


def test_a_saved_run_is_audited_and_analysed():
    ssb.save_device(design(), "design.toml")
    solve = "solve --device design.toml --filaments 5000 --seed 1 --out run --replace"
    assert ssbio(solve, "4,2 pass error=30%").status == 0
    assert ssbio(solve, "4,2 pass").refused("already holds")
    assert ssbio("audit --run run").status == 0
    failed = ssbio("audit --run run --against design.toml --path 0 --plot grid.png --json")
    assert (failed.status, failed.json["passed"], failed.json["path"]["legal"]) == (1, False, True)
    for result in (failed.json, ssbio("analyze --run run --json").json):
        assert [(s["row"], s["column"]) for s in result["suspects"]] == [(4, 2)]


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


def test_cover_and_sets_run_every_problem_of_a_file():
    write("covers.txt", "p ec 4\n1 2\n1\n1 3\n4\np ec 4\n1 3\n2 4\n1 2 4\n1 2 3\n")
    problems = ssbio("cover covers.txt --pass-error 1% --seed 1 --json").json["problems"]
    assert [(p["answer"], p["cover"]) for p in problems] == [
        ("no", None),
        ("yes", [[1, 3], [2, 4]]),
    ]
    assert (
        "Exact cover: yes, {1, 3} {2, 4}"
        in ssbio("cover covers.txt --problem 2 --seed 1 --save-device c.toml").out
    )
    assert ssbio("predict --device c.toml --json").json["probabilities"][15] == 0.25
    write("sets.txt", "2 5 9 0\n1 3 0\n")
    assert [p["sums"] for p in ssbio("solve --sets sets.txt --seed 1 --json").json["problems"]] == [
        SUMS,
        [0, 1, 3, 4],
    ]
    assert ssbio("plan --sets sets.txt").refused("--problem")


def test_sweep_writes_a_table_and_a_plot():
    outcome = ssbio("sweep --processes 1", DATA / "sweep-v1.toml")
    assert "24 simulated runs" in outcome.out
    assert {path.name for path in Path("sweep-v1-results").iterdir()} == {
        "journal.jsonl",
        "table.csv",
        "sweep.png",
    }


def test_options_take_the_place_of_a_devices_settings():
    ssb.save_device(with_junction(design(), (4, 0), ssb.PassJunction(0.4)), "chip.toml")
    write(
        "out.toml", ssbio("export --device chip.toml --pass-error 0 --speed 3 --format device").out
    )
    chip = ssb.load_device("out.toml")
    assert (chip.pass_error, chip[4, 0].error, chip.timing.speed) == (0, 0.4, 3)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve", "no values"),
        ("solve 2 0", "whole number of 1 or more"),
        ("solve 2 -5", "negative"),
        ("solve 2.5", "'2.5'"),
        ("solve 1,000 2", "thousands"),
        ("solve 2 --pass-error 2", "--pass-error"),
        ("solve 2 --loss nan", "--loss"),
        ("solve 2 --split-ratio -0.1", "--split-ratio"),
        ("solve 2 --confidence 1", "confidence"),
        ("solve 2 --filaments 0", "--filaments"),
        ("solve 2 --target -1", "--target"),
        ("solve 2 --engine gpu", "--engine"),
        ("solve 2 --pas-error 0", "--pass-error"),
        ("solve 2 --speed nan", "speed"),
        ("solve 2 --plot a.doc", "picture format"),
        ("solve 2 --plot missing/a.png", "does not exist"),
        ("solve 2 --device a.toml", "one way"),
        ("solve --device a.toml", "cannot read"),
        ("solve 2 --replace 4,2", "position"),
        ("solve 2 --junction-class a.py:B", "a.py"),
        ("solve 500 700 --pass-error 5%", "a pass error of"),
        ("solve 5000 --engine mesa", "fast or the counts"),
        ("plan 2 --per-path 0", "--per-path"),
        ("audit 2 --engine counts --path 0", "no paths"),
        ("audit --run nowhere", "cannot read"),
        ("analyze 2", "give the data"),
        ("export 2 --out a.txt", "format"),
        ("serve 900", "limit is 200"),
        ("simulate", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, words):
    outcome = ssbio(line)
    assert outcome.refused(words), outcome


OPTIONS = [
    "--pass-error",
    "--split-ratio",
    "--loss",
    "--landing",
    "--target",
    "--confidence",
    "--filaments",
    "--seed",
    "--per-path",
    "--sigmas",
    "--speed",
    "--feed-rate",
    "--replace",
    "--path",
    "--significance",
]
WORDS = [
    "0",
    "1",
    "3",
    "0.5",
    "5%",
    "1e-300",
    "1e30",
    "-1",
    "nan",
    "inf",
    "",
    "x",
    "{",
    "1,2",
    "٣",
    "\n",
    "1,0 pass",
    "0 split ratio=[0,1]",
    "1 table down=1",
]


@settings(max_examples=400)
@given(
    st.sampled_from(["solve 2", "plan 1", "predict 3", "audit 2", "export 2"]),
    st.lists(st.sampled_from(WORDS), max_size=1),
    st.lists(st.tuples(st.sampled_from(OPTIONS), st.sampled_from(WORDS)), max_size=2),
)
def test_a_mangled_command_gets_an_answer_or_one_line(command, values, options):
    outcome = ssbio(command, *values, *(word for option in options for word in option), "--json")
    assert outcome.refused() or outcome.json
