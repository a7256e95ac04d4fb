import subprocess
import sys

import pytest
from support import SUMS, ssbio


def test_the_main_job_as_a_process():
    line = "-m ssbio_abm solve 2 5 9 --pass-error 0.02 --target 11 --seed 1"
    done = subprocess.run(
        [sys.executable, *line.split()], capture_output=True, text=True, check=True
    )
    assert "Sums: 0 2 5 7 9 11 14 16\nTarget 11: yes, 11 = 2 + 9\n" in done.stdout
    assert ("mesa engine. Repeat with --seed 1" in done.stdout, done.stderr) == (True, "")


def test_the_printed_seed_repeats_the_run_and_the_chart_is_the_json():
    first = ssbio("solve 2 5 9 --pass-error 2% --loss 1%")
    again = ssbio(
        f"solve 2 5 9 --pass-error 2% --loss 1% --json --seed {first.out.split()[-1]}"
    ).json
    rows = [line.split()[:4] for line in first.out.splitlines()[-18:-1]]
    assert [(int(row[1]), int(row[2])) for row in rows] == list(
        zip(again["counts"], again["thresholds"], strict=True)
    )
    assert [int(row[0]) for row in rows if row[3].rstrip("?") == "sum"] == again["sums"]
    assert sum(again["counts"]) + again["lost"] == again["filaments"]


@pytest.mark.parametrize(
    ("line", "sums", "answer"),
    [
        ("7 --target 7", [0, 7], "yes"),
        ("1 1 1 --pass-error 1 --target 0", [0, 1, 2, 3], "yes"),
        ("3 3 --pass-error 1% --target 4", [0, 3, 6], "no"),
        ("2 5 --target 99", [0, 2, 5, 7], "no"),
        ("2 5 --loss 1 --target 99", [], "no"),
        ("2 5 --split-ratio 1 --filaments 50 --target 2", [0, 7], "inconclusive"),
        ("2 5 --split-ratio 0 --filaments 50 --target 0", [0, 7], "yes"),
        ("2 5 --pass-error 1 --filaments 50 --target 2", [0, 7], "inconclusive"),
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
    assert (outcome.json["answer"], outcome.json["warning_codes"]) == (
        "inconclusive",
        ["too-few-filaments"],
    )
    assert outcome.err == f"warning: {outcome.json['warnings'][0]}\n"


@pytest.mark.parametrize("columns", [80, 100])
def test_a_chart_that_would_overflow_the_screen_is_transposed(columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    line = "solve 2 5 9 8 --pass-error 1% --seed 1 --engine counts"
    shown, result = ssbio(line).out.splitlines(), ssbio(f"{line} --json").json
    assert len(shown) <= 24 and shown[1].startswith("Sums: ")
    for header, cells in (("exit", range(25)), ("count", result["counts"])):
        rows = [row for row in shown if row.startswith(header)]
        assert [int(cell) for row in rows for cell in row.split()[1:]] == list(cells)
        assert max(map(len, rows)) <= columns


def test_a_large_grid_fits_a_screen():
    outcome = ssbio(
        "solve 267 493 869 961 1000 1153 1246 1598 1766 1922 --pass-error 1e-4 --target 5842 --seed 1"
    )
    lines = outcome.out.splitlines()
    assert (len(lines) <= 24, max(map(len, lines)) <= 90) == (True, True)
    assert "5842 = 869 + 961 + 1000 + 1246 + 1766" in outcome.out
