"""What a new user types, and what the help and the charts show."""

import re
from pathlib import Path

import click
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SUMS, design, ssbio, with_junction, write

import ssbio_abm as ssb
from ssbio_abm.cli.main import ssbio as group

COMMANDS = group.commands
TAKE_VALUES = [name for name, one in COMMANDS.items() if "values" in [p.name for p in one.params]]


def exported(*arguments):
    outcome = ssbio("export --format device --out made.toml", *arguments)
    assert outcome.status == 0, outcome
    return ssb.load_device("made.toml")


def same_exits(first, second):
    return np.array_equal(ssb.exit_probabilities(first), ssb.exit_probabilities(second))


@pytest.mark.parametrize("command", TAKE_VALUES)
def test_every_command_takes_a_toml_name_for_a_device(command):
    write("chip.toml", "version = 1\nvalues = [2, 0]")
    write("counts.csv", "exit,count\n0,1")
    assert ssbio(command, "chip.toml", *["counts.csv"] * (command == "analyze")).refused(
        "chip.toml: "
    )


@pytest.mark.parametrize("command", TAKE_VALUES)
def test_every_command_takes_a_network(command):
    write("net.txt", "3+4+8\nnot a network")
    write("counts.csv", "exit,count\n0,1")
    outcome = ssbio(command, "--network", "net.txt", *["counts.csv"] * (command == "analyze"))
    assert outcome.refused("net.txt, line 2"), outcome


def test_names_among_the_values_work_like_their_options():
    ssb.save_device(design(), "chip.toml")
    solved = ssbio(
        "solve chip.toml --engine counts --filaments 900 --seed 1 --out monday --json"
    ).json
    assert solved["sums"] == SUMS
    assert ssbio("audit monday") == ssbio("audit --run monday")
    assert ssbio("analyze monday") == ssbio("analyze --run monday")
    write(
        "counts.csv", "exit,count\n" + "\n".join(f"{e},{n}" for e, n in enumerate(solved["counts"]))
    )
    for line in ("2 5 9 counts.csv", "counts.csv 2,5,9", "chip.toml counts.csv"):
        assert ssbio(f"analyze {line} --json").json["sums"] == SUMS


def test_a_folder_named_like_a_value_is_a_value():
    Path("5").mkdir()
    assert ssbio("predict 2 5 --json").json["values"] == [2, 5]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve monday", "--device monday"),
        ("solve sets.txt", "--sets"),
        ("audit tuesday", "--run"),
        ("solve 2 mine.py", "--junction-class"),
        ("solve 2 5 --replace 4,2 blocked", "quotes"),
        ("solve a.toml b.toml", "--device is given already"),
        ("analyze 2 5 9 tracks.csv", "--tracks"),
        ("solve 2 5 --target 2 --target 7", "2 and 7"),
        ("plan 2 5 --target=2 --target=7", "2 and 7"),
        ("analyze 2 5 --counts a.csv --counts b.csv", "a.csv and b.csv"),
        ("solve 2 5 --out res.csv", "--out res,"),
        ("sweep s.toml --out res.CSV", "--out res,"),
    ],
)
def test_a_slip_is_told_what_was_meant(line, words):
    Path("monday").mkdir()
    write("sets.txt", "2 5 9 0")
    write("tracks.csv", "filament,row,column\n0,0,0\n0,1,1\n0,2,2")
    assert (outcome := ssbio(line)).refused(words), outcome
    assert len(list(Path().iterdir())) == 3


@pytest.mark.parametrize("folder", ["res.csv/", "error0.02", "monday.old"])
def test_a_folder_may_have_a_dot(folder):
    assert ssbio("solve 1 --engine counts --out", folder).status == 0
    assert Path(folder, "run.json").exists()


def test_a_later_setting_overrides_an_earlier_one_with_a_warning():
    twice = ssbio("predict 2 5 9 --pass-error 0.5 --pass-error 2% --json")
    assert twice.json["probabilities"] == ssb.exit_probabilities(design()).tolist()
    assert "0.5 and 2%" in twice.json["warnings"][0]
    assert not ssbio("predict 2 --loss 0.1 --loss 0.1 --json --json").err


def test_a_second_number_after_an_option_is_not_taken_for_a_value_in_silence():
    for line in ("2 5 --target 2 7", "2 5 --target=2 7", "2 5 --filaments 2 500"):
        assert "stray-value" in ssbio(f"solve {line} --seed 1 --json").json["warning_codes"]
    for line in ("2 5 --target 2", "--target 2 2 5", "--discard-errors 2 5 --target 5"):
        assert "stray-value" not in ssbio(f"solve {line} --seed 1 --json").json["warning_codes"]


@pytest.mark.parametrize(
    ("text", "junction"),
    [
        ("4,1 pass error=0.3", ssb.PassJunction(0.3)),
        ("4,1 error=0.3", ssb.PassJunction(0.3)),
        ("(4, 1) error = 30%", ssb.PassJunction(0.3)),
        ("(4, 1): error=[0.3, 0.1]", ssb.PassJunction((0.3, 0.1))),
        ("[4,1] loss=.5", ssb.PassJunction(0.02, 0.5)),
        ("( 4 , 1 ) split ratio=0.2", ssb.SplitJunction(0.2)),
        ("(4, 1) blocked", ssb.PassJunction(loss=1)),
        ("4 1 error=30 %", ssb.PassJunction(0.3)),
        ("(4 1) error=0.3, loss=0.1", ssb.PassJunction(0.3, 0.1)),
        ("4,1 stuck", ssb.SplitJunction(0)),
        ("4,1 STUCK Diagonal", ssb.SplitJunction(1)),
        ("4,1 stuck diagonal", ssb.SplitJunction(1)),
        ("4,1 stuck heading=down", ssb.SplitJunction(0)),
    ],
)
def test_ways_to_replace_a_junction(text, junction):
    chip = exported("2,5,9", "--pass-error", "2%", "--replace", text)
    assert same_exits(chip, with_junction(design(), (4, 1), junction))
    assert not same_exits(chip, design())


def test_figures_without_a_kind_leave_each_junction_its_others():
    chip = exported(
        "2,5,9", "--replace", "4,1 error=0.3", "--replace", "4 loss=0.1", "--replace", "2 ratio=0.4"
    )
    assert (chip[4, 1].error, chip[4, 1].loss, chip[4, 0].error, chip[4, 0].loss) == (
        0.3,
        0.1,
        0,
        0.1,
    )
    assert chip[2, 2].ratio == 0.4
    assert ssbio("predict 2 5 --replace", "2,0 error=0.3").refused("is a split junction")
    assert "stuck diagonal" in ssbio("predict 2 5 --replace", "4,0 stuck").err


PIECES = [
    "(",
    ")",
    "4",
    "1",
    "99",
    ",",
    " ",
    "=",
    "error",
    "0.3",
    "%",
    "[",
    "]",
    "stuck",
    "blocked",
    "pass",
    "kind",
    "row",
    "-",
]


@given(st.sampled_from(["", "4,1 ", "(4, 1)"]), st.lists(st.sampled_from(PIECES), max_size=6))
def test_a_mangled_replacement_gets_an_answer_or_one_line(start, pieces):
    outcome = ssbio("predict 2 5 --json --replace", start + "".join(pieces))
    assert outcome.refused("--replace") or outcome.json


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_grouped_and_explains_every_option(name):
    shown = ssbio(f"{name} --help").out
    assert len(re.findall(r"^\w[\w' -]*:$", shown, re.MULTILINE)) >= 3
    for option in COMMANDS[name].params:
        if isinstance(option, click.Option):
            assert option.help.partition("[default")[0]
            assert len(re.findall(rf"^  {option.opts[0]} ", shown, re.MULTILINE)) == 1


@pytest.mark.parametrize(
    ("name", "default"), [("solve", "0"), ("analyze", "fitted"), ("serve", "0.02")]
)
def test_help_gives_each_commands_own_default(name, default):
    shown = " ".join(ssbio(f"{name} --help").out.split())
    assert default in re.search(r"--pass-error P .*?\[default: (.*?)\]", shown)[1]
    assert default == "0" or "[default: 0]" not in re.search(r"--pass-error P .*?\]", shown)[0]


@pytest.mark.parametrize("columns", [40, 60, 80])
@pytest.mark.parametrize(
    "line", ["predict", "sensitivity", "solve --target 11 --engine counts --seed 1"]
)
def test_charts_fit_the_terminal(line, columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    rows = re.findall(
        r"^(?: +\d+|\(\d+, \d+\)) .*", ssbio(f"{line} 2 5 9 --pass-error 2%").out, re.MULTILINE
    )
    assert len(rows) >= 10
    assert max(map(len, rows)) <= columns
    assert columns == 40 or any("########" in row for row in rows)


@pytest.mark.parametrize(
    "line",
    [
        "plan --per-path eq12",
        "plan",
        "audit --engine counts --seed 1",
        "solve --method paper --engine counts",
    ],
)
def test_output_does_without_the_papers_symbols(line):
    outcome = ssbio(f"{line} 5 6 7 --pass-error 0.1")
    assert outcome.out
    assert not re.search(r"n_i|p_c|[Dd]istance", outcome.out + outcome.err)


def test_a_share_of_defects_that_rounds_to_none_is_warned_of():
    assert "rounds to none" in ssbio("yield 2 5 9 --chips 2 --defects 0.1%").err
    assert not ssbio("yield 2 5 9 --chips 2 --defects 1%").err
