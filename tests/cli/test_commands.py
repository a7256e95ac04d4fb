import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, PAPER_CASES, at_most, design, ssbio, wholly_right, with_junction, write

import ssbio_abm as ssb
from ssbio_abm.cli.main import ssbio as group

pytestmark = pytest.mark.slow


def test_help_imports_no_science():
    code = "import sys; from ssbio_abm.cli.main import run; run(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("command", group.commands)
def test_help_has_examples(command):
    assert re.search(rf"Examples:\s+ssbio {command}", ssbio(f"{command} --help").out)


@pytest.mark.parametrize(
    "values", [["2", "5", "9"], ["2,5,9"], ["{2, 5, 9}"], ["{2,", "5,", "9}"], ["[2,5,9]"]]
)
@pytest.mark.parametrize("error", ["0.02", "2%", "2e-2"])
def test_ways_to_type_a_chip(values, error):
    outcome = ssbio("predict --json --pass-error", error, *values)
    assert outcome.json["probabilities"] == ssb.exit_probabilities(design()).tolist()


@pytest.mark.parametrize("case", PAPER_CASES, ids=lambda case: case[0])
def test_plan_gives_the_published_numbers(case):
    _, values, error, per_path, _, published = case
    result = ssbio(f"plan --pass-error {error} --per-path {per_path} --json", *values).json
    assert result["filaments"] < result["paper"]["filaments"] == published


def test_plan_tells_the_time_and_that_equation_12_has_no_solution():
    line = "plan 5 6 7 --pass-error 0.1 --per-path eq12 --feed-rate 0.5 --plot minutes.svg --json"
    result = ssbio(line).json
    assert result["paper"]["filaments"] is None
    assert result["duration"] == pytest.approx(result["filaments"] / 0.5, rel=0.01)
    assert "minutes" in Path("minutes.svg").read_text()


def test_plan_for_a_blind_read_out_and_back():
    line = "plan 2 5 9 --pass-error 2% --json"
    blind, exact = ssbio(line, "--method", "blind").json, ssbio(line).json
    assert blind["filaments"] == ssb.plan(design(), method="blind").filaments > exact["filaments"]
    rated = ssbio(f"{line} --method blind --filaments {blind['filaments']}").json
    assert rated["confidence"] == pytest.approx(blind["confidence"])


@pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
def test_plan_rates_a_number_of_filaments():
    """Each bound on the wrong runs fails by chance once in 10,000 times; 10 % more error fails it."""
    rated = ssbio("plan 2 5 9 --pass-error 2% --filaments 150 --json").json
    wrong = 20_000 - wholly_right(design(), 150, 20_000, seed=1)
    assert wrong <= at_most(20_000, 1 - rated["confidence"]) < 1.3 * wrong
    error = ssbio("plan 2 5 9 --filaments 1000 --json").json["tolerable_error"]
    wrong = [
        20_000 - wholly_right(ssb.Grid([2, 5, 9], p), 1000, 20_000, seed=1)
        for p in (error, 1.1 * error)
    ]
    assert wrong[0] <= at_most(20_000, 0.01) < wrong[1]
    assert ssbio("plan 2 5 9 --filaments 10 --json").json["tolerable_error"] is None


def test_yield_of_healthy_and_of_ruined_chips():
    line = "yield 2 5 9 --pass-error 2% --chips 50 --seed 1 --json"
    assert ssbio(line).json["share"] >= 1 - at_most(50, 0.01) / 50
    assert ssbio(line, "--defects", "100%").json["share"] == 0
    assert ssbio(line, "--defects", "100%", "--defect-error", "2%").json["share"] > 0.9
    for fault in ("--scatter 0.1", "--split-scatter 0.3"):
        assert ssbio(f"{line} {fault}").json["share"] < 0.8


def test_yield_says_which_faults_it_cannot_make():
    assert ssbio("yield 2 5 9 --defects 0.1% --chips 1 --json").json["defective"] == 0
    assert ssbio("yield 2 5 9 --defects 5% --chips 1 --json").json["defective"] == 6  # of 124
    ssb.save_device(ssb.faults.scatter(design(), 0.01, seed=1), "chip.toml")
    assert ssbio("yield chip.toml --defects 5%").refused("of its own")


def test_sensitivity_names_the_junctions_that_cost_most_sums():
    """On an ideal {1, 2}, blocking the entrance loses all four sums, and (1, 0) two."""
    line = "sensitivity 1 2 --failure blocked --filaments 1000"
    harm = ssbio(line, "--json").json["harm"]
    assert [[round(one, 6) for one in row] for row in harm] == [[4], [2, 2], [1, 2, 1]]
    assert ssbio(line).out.splitlines()[3].startswith("(0, 0)     4.00")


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
        ("yield 2 --scatter 0.1", "--pass-error"),
        ("yield 2 --defect-error 0.1", "--defects"),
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


@settings(max_examples=150)
@given(
    st.sampled_from(["solve 2", "plan 1", "predict 3", "audit 2", "export 2"]),
    st.lists(st.sampled_from(WORDS), max_size=1),
    st.lists(st.tuples(st.sampled_from(OPTIONS), st.sampled_from(WORDS)), max_size=2),
)
def test_a_mangled_command_gets_an_answer_or_one_line(command, values, options):
    outcome = ssbio(command, *values, *(word for option in options for word in option), "--json")
    assert outcome.refused() or outcome.json
