"""What is read and what is reported add up to what was written."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ssbio, write
from workbooks import workbook

import ssbio_abm as ssb
from ssbio_abm.files.laboratory.readers import read_exits

GRID = ssb.Grid([2, 5])
A, B = [238, 8, 231, 12, 12, 231, 20, 248], [120, 9, 110, 7, 8, 131, 5, 118]
BOTH = np.add(A, B).tolist()


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def read(source, grid=GRID, **options):
    """What the table gives, and the codes of the warnings."""
    if isinstance(source, str | bytes):
        source = write("table", source)
    with warnings.catch_warnings(record=True, action="always") as caught:
        return read_exits(source, grid, **options), [one.message.code for one in caught]


@st.composite
def tables(draw):
    """Rows, their runs, the number lost, and the lines and columns that hold other numbers."""
    layout = draw(st.sampled_from(["beside", "stacked", "across", "filaments"]))
    counts = st.lists(st.integers(9, 40), min_size=8, max_size=8).filter(lambda c: len(set(c)) > 1)
    runs = draw(st.lists(counts, min_size=1 + (layout == "stacked"), max_size=2))
    lost = draw(st.integers(0, 3))
    exits = [*draw(st.permutations(range(8))), *["lost"] * bool(lost)]
    names = draw(st.sampled_from([["count", "count"], ["run1", "run2"]]))[: len(runs)]

    def count(run, exit):
        return lost if exit == "lost" else run[exit]

    if layout == "stacked":
        rows = [[day, e, count(run, e)] for day, run in zip("ab", runs, strict=True) for e in exits]
        rows.insert(0, ["day", "exit", "count"])
    elif layout == "filaments":
        runs = runs[:1]
        each = [exit for exit in exits for _ in range(count(runs[0], exit))]
        rows = [["filament", "exit"], *([f"MT {n}", exit] for n, exit in enumerate(each))]
    else:
        rows = [["exit", *names], *([e, *(count(run, e) for run in runs)] for e in exits)]
    other_columns = set()
    if layout == "across":
        rows = [list(row) for row in zip(*rows, strict=True)]
    elif draw(st.booleans()):
        place = draw(st.integers(1, len(rows[0])))
        other_columns = {place + 1}
        for number, row in enumerate(rows):
            row.insert(place, number + 0.5 if number else "Speed")
    above = draw(st.lists(st.sampled_from([["Chip 3"], ["Temperature", 25], []]), max_size=2))
    below = draw(
        st.lists(
            st.sampled_from([["Counted by hand."], ["then 14 more came"], ["# 3", 77]]), max_size=2
        )
    )
    rows = above + rows + below
    others = (["Temperature", 25], ["then 14 more came"], ["# 3", 77])
    other_lines = {line for line, row in enumerate(rows, 1) if row in others}
    return rows, runs, lost * len(runs), other_lines, other_columns


@settings(max_examples=120)
@given(table=tables(), form=st.sampled_from([",", ";", "\t", "workbook"]))
def test_every_number_is_read_or_reported(table, form):
    rows, runs, lost, lines, columns = table
    found, codes = read(workbook(rows) if form == "workbook" else text(rows, form), columns="all")
    assert [run.counts.tolist() for run in found.runs.values()] == runs
    assert (found.values.tolist(), found.lost or 0) == (np.sum(runs, axis=0).tolist(), lost)
    assert {one.number for one in found.unused if one.unit == "line"} == lines
    assert {one.number for one in found.unused if one.unit == "column"} == columns
    assert ("not-read" in codes) == bool(lines or columns)


def test_what_the_user_left_out_is_listed_without_a_warning():
    rows = [["exit", "a", "b"], *zip(range(8), A, B, strict=True)]
    found, codes = read(text(rows), columns="a")
    assert ([str(one) for one in found.unused], codes) == (["column 3 ('b', lines 2 to 9)"], [])


def test_junction_tables_report_too():
    table = "row,column,A1,A2,B1,B2,lost\n0,0,0,0,40,60,3\nabout 7 more were seen\n"
    with pytest.warns(ssb.SsbioWarning, match=r"line 3 .*column 7 \('lost'"):
        ssb.read_junctions(write("seen.csv", table), ssb.Grid([2]))


def test_a_last_row_that_is_built_like_the_data_is_no_note():
    rows = [["filament", "exit"], *([f"MT {n}", n % 8] for n in range(30))]
    assert read(text([*rows, ["the last one", "lost"]]))[0].lost == 1
    with pytest.raises(ssb.FileError, match="line 32.*'stuck'"):
        read(text([*rows, ["MT 30", "stuck"]]))


def test_a_fault_does_not_turn_a_table_on_its_side():
    rows = [["exit", 1, 2], *zip(range(8), A, B, strict=True), [9, 5, 5]]
    with pytest.raises(ssb.FileError, match="line 10: exit 9"):
        read(text(rows), columns="1")


def test_labelled_exits_go_by_their_labels_under_any_header():
    rows = [["port", "count"], *([f"Exit {e}", A[e]] for e in reversed(range(8)))]
    assert read(text(rows))[0].values.tolist() == A


def test_columns_of_one_title_are_told_apart_by_number():
    rows = [["exit", "count", "count"], *zip(range(8), A, B, strict=True)]
    assert read(text(rows), columns=3)[0].values.tolist() == B
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    assert list(read(frame, columns="all")[0].runs) == ["count (column 2)", "count (column 3)"]


def test_runs_of_single_filaments():
    rows = [[day, n, n % 8] for day, size in (("old", 24), ("new", 40)) for n in range(size)]
    found, _ = read(text([["chip", "filament", "exit"], *rows]), columns="all")
    assert {name: run.counts.sum() for name, run in found.runs.items()} == {"old": 24, "new": 40}


def test_small_counts_may_count_up():
    assert read("exit,count\n0,1\n1,2\n2,3\n3,4\n", ssb.Grid([1, 2]))[0].values.tolist() == [
        1,
        2,
        3,
        4,
    ]


def test_exponents_of_three_digits():
    found, _ = read("exit,intensity\n0,2.4E-001\n1,3.2E-005\n", ssb.Grid([1]), intensities=True)
    assert found.values.tolist() == [0.24, 3.2e-5]


@pytest.mark.parametrize(
    "header", [["Intensity"], ["Signal"], ["exit", "Signal"], ["exit", "Power"]]
)
def test_counts_means_counts(header):
    write("c.csv", text([header, *([exit, n][-len(header) :] for exit, n in enumerate(A))]))
    outcome = ssbio("analyze 2 5 --pass-error 0.02 --counts c.csv --json")
    assert (outcome.json["counts"], "--intensities" in outcome.err) == (A, True)
    if "Power" not in header:
        with pytest.warns(ssb.SsbioWarning, match="read_intensities"):
            assert ssb.read_counts("c.csv", GRID).tolist() == A


def test_stacked_exits_without_counts_are_no_filaments():
    with pytest.raises(ssb.FileError, match="line 1:"):
        read(text([["day", "exit"], *([day, e] for day in "ab" for e in range(8))]), columns="all")


def test_exits_that_were_not_watched_are_listed_as_left_out():
    found, codes = read(text([["exit", "count"], *enumerate(A)]), watched=range(6))
    assert ([one.number for one in found.unused], codes) == ([8, 9], [])


@pytest.mark.parametrize(
    ("title", "numbers"),
    [("Correct", B), ("Ideal", [250, 0, 250, 0, 0, 250, 0, 250]), ("ok", [1, 0, 1, 0, 0, 1, 0, 1])],
)
def test_a_column_that_is_no_run_is_reported(title, numbers):
    rows = [["Exit", "Isabel", title], *zip(range(8), A, numbers, strict=True)]
    found, codes = read(text(rows), columns="all")
    assert (found.values.tolist(), codes) == (A, ["not-read"])


def test_a_matlab_file_given_as_counts_is_not_called_damaged():
    with pytest.raises(ssb.FileError) as refusal:
        read(b"MATLAB 5.0 MAT-file" + bytes(200))
    assert refusal.value.code == "unknown-tracker-file"
