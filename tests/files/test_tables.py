import io
import warnings

import numpy as np
import openpyxl
import pytest
from support import ZOO, design, write

import ssbio_abm as ssb
from ssbio_abm.analysis.tally import Tally
from ssbio_abm.files.laboratory import read_exit_table

GRID = ssb.Grid([1, 2])
COUNTS = [1200, 0, 35, 980]
PLAIN = "exit,count\n0,1200\n1,0\n2,35\n3,980\n"


def read(content):
    return ssb.read_counts(write("counts.csv", content), GRID).tolist()


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    assert read(("Zählung\n" + PLAIN).replace("\n", newline).encode(encoding)) == COUNTS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.replace(",", delimiter) for delimiter in (";", "\t", "|", " ", "   ", " , ")),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "0,1200\n1,0\n2,35\n3,980",
        "3,980\n0,1200\n2,35",
        "Chip 3\nDate,2026-01-05\nFilaments,2215\n\n" + PLAIN,
        "Counts\n" + PLAIN,
        "Exit,Filaments,Count (%)\n0,1200,54\n2,35,2\n3,980,44\nTotal counted:,2215,100\n",
        "# made by a script\n" + PLAIN + "# end\n",
        PLAIN + "\n,\nTotal,2215\nCounted on the second day.\n",
        PLAIN + ",2215\n",
        'Note,COUNT (n),Exit No.\n"a, b",980,3\n,35,2\n,1200,0\n',
        ",exit,count\n0,0,1200\n1,2,35\n2,3,980\n",
        "exit,count,\n0,1200,\n2,35,\n3,980,\n",
        "Ausgang;Anzahl\n0;1.200\n2;35\n3;980\nSumme;2.215\n",
        "exit;count\n0,0;1200,0\n2,0;35,0\n3,0;980,0\n",
        "exit;count\n0;1.200,00\n2;35,00\n3;980,00\n",
        "exit;count\n0;1200,000\n2;35,000\n3;980,000\n",
        'exit,count\n0,"1,200"\n2,35\n3,980\n',
        "exit;count\n0;1\u202f200\n2;35\n3;980\n",
        "exit,count\n0,1'200\n2,35.0\n3,+980\n",
        "0.000e+00 1.20000e+03\n2.000e+00 3.500e+01\n3.000e+00 9.800e+02\n",
        "count\n1200\n0\n35\n980\n",
        ",count\n0,1200\n1,0\n2,35\n3,980\n",
        "1200\n0\n35\n980\n",
        "exit\n" + "0\n" * 1200 + "3\n" * 980 + "2\n" * 35,
        "Filament,Exit,Speed\n"
        + "".join(f"f{n},{e},4.{n}\n" for n, e in enumerate(np.repeat(range(4), COUNTS))),
        workbook(
            [
                ["Chip 3"],
                [],
                [None, "Exit", "Count"],
                [None, 0, 1200.0],
                [None, 2, "35"],
                [None, 3, 980],
                [None, "Total", "=SUM(C4:C6)"],
            ]
        ),
        workbook([["Notes on the chip"]], [["exit", "count"], *enumerate(COUNTS)]),
    ],
    ids=lambda content: repr(content[:30]),
)
def test_files_as_people_save_them(content):
    assert read(content) == COUNTS


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        ("exit\tcount\n0\t1,200\n2\t35\n3\t980\n", "read as 1200"),
        ("foo,bar\n0,1200\n2,35\n3,980\n", "no header that is known"),
        (
            "".join(f"{n + 1},{e}\n" for n, e in enumerate(np.repeat(range(4), COUNTS))),
            "a filament and its exit",
        ),
        ("".join(f"{e}\n" for e in np.repeat(range(4), COUNTS)), "exit of one filament"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_guess_is_never_silent(content, remark):
    with pytest.warns(ssb.SsbioWarning, match=remark):
        assert read(content) == COUNTS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN + "2,4\n", "line 6: exit 2 is given twice, first in line 4"),
        (PLAIN + "4,1\n", "line 6: exit 4 is off the grid"),
        (PLAIN.replace("35", "-35"), "line 4: the count '-35' is negative"),
        (PLAIN.replace("35", "3.5"), "line 4: .* fractional"),
        (PLAIN.replace("35", ""), "line 4: the count is empty"),
        (PLAIN.replace("2,35", "2"), "line 4: the count is empty"),
        (PLAIN.replace("2,35", ",35"), "line 4: the exit is empty"),
        (PLAIN.replace("35", "#N/A"), "line 4: .* not a number"),
        (PLAIN.replace("2,35", "#REF!,35"), "line 4: .* not a number"),
        (PLAIN.replace("35", "3.5E+06"), "line 4: .* rounded"),
        (PLAIN.replace("1200", "1,200"), "line 2: this row has 3 cells"),
        (PLAIN.replace("1200", "1.200"), "line 2: .* could be 1200 or a decimal"),
        ("exit;count\n0;1,200\n3;4\n", "line 2: .* could be 1200 or a decimal"),
        (PLAIN + "Total,2214\n", "line 6: the total is 2,214 but the rows add up to 2,215"),
        (PLAIN + ",7\n", "line 6: the total is 7"),
        (PLAIN + PLAIN, "line 6"),
        ("exit,count,count\n0,1,2\n", "line 1: both"),
        ("exit,Treffer\n0,1200\n3,980\n", "line 1: .*'Treffer' could be one"),
        ("port,count\n1,5\n2,5\n3,5\n4,5\n", "no exit column"),
        ("0,1,2\n1,2,3\n", "cannot tell the columns apart"),
        ("1,3\n2,0\n", "exits or filaments"),
        ("1\n3\n2\n0\n", "counts or exits"),
        ("filament,exit\na,1\na,2\n", "line 3: filament 'a' is given twice"),
        ('exit,count,note\n0,5,"open\n1,6,x\n2,7,"\n', "line 2: .*quotation"),
        ("exit\n0\n1\n2\n3\n", "no count column"),
        ("Exit,Count,Count 2\n0,1,2\n", "both 'Count' and 'Count 2'"),
        ("Exit,Filaments (per min),Total\n0,3,30\n1,5,50\n", "no count column"),
        ("Number,Exit,Events\n1,0,9\n2,1,9\n3,2,9\n4,3,9\n", "only numbers the rows"),
        (
            "Run,Exit,Events\n" + "".join(f"{n // 4},{n % 4},7\n" for n in range(20)),
            "'Events' could be",
        ),
        (PLAIN.replace("3,980", "Exit 3 (target),about 980"), "line 5"),
        ("exit,count\n", "no rows of data"),
        ("", "holds no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
        (b"PK\x03\x04broken", "workbook"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (workbook([["exit", "count"], [0, 1.234]]), "sheet 'Sheet', line 2: .* fractional"),
        (workbook(*[[["exit", "count"], [0, 1]]] * 2), "more than one sheet"),
    ],
    ids=lambda value: repr(value[-20:]) if isinstance(value, str) else "bytes",
)
def test_what_is_wrong_or_ambiguous_is_refused_with_file_line_and_cause(content, words):
    with pytest.raises(ssb.InputError, match=f"^counts.csv.*{words}"):
        read(content)


def test_lost_filaments_may_be_listed():
    for content in ("exit,count\n0,2\nlost,1\nTotal,3\n", "filament,exit\n1,0\n2,lost\n3,0\n"):
        counts, lost, _ = read_exit_table(write("counts.csv", content), GRID)
        assert (counts.tolist(), lost) == ([2, 0, 0, 0], 1)


def track_lines(paths, rows=slice(None)):
    return [
        f"t{n},{row},{column}\n" for n, path in enumerate(paths) for row, column in path.nodes[rows]
    ]


def test_tracks_in_any_order_give_the_tally_of_their_run():
    run = ssb.simulate(ZOO["faulty"](), 300, seed=1)
    lines = track_lines(run.paths)
    lines = np.random.default_rng(1).permutation(lines + lines[:50])
    tally = ssb.read_tracks(write("tracks.csv", "Track ID,Row,Col\n" + "".join(lines)), run.grid)
    assert tally.to_frame().equals(Tally.of_paths(run.paths).to_frame())
    assert np.array_equal(tally.exit_counts(run.grid.total), run.counts)


@pytest.mark.parametrize("ends_are_lost", [True, False])
def test_tracks_may_start_and_end_in_mid_grid(ends_are_lost):
    run = ssb.simulate(design(), 200, seed=1)
    path = write("tracks.csv", "".join(track_lines(run.paths, slice(3, 10))))
    frame = ssb.read_tracks(path, design(), open_ends=not ends_are_lost).to_frame()
    whole = Tally.of_paths(run.paths).to_frame()
    assert frame.query("exit != 'lost'").equals(whole.query("3 < row < 9").reset_index(drop=True))
    assert frame.query("exit == 'lost'")["count"].sum() == 200 * ends_are_lost


@pytest.mark.parametrize("listed", [True, False])
def test_junction_counts_give_the_loss_listed_or_not(listed):
    run = ssb.simulate(ssb.Grid([2, 2], 0.2, loss=0.05), 5000, seed=1)
    whole = Tally.of_paths(run.paths).to_frame()
    whole[listed | (whole["exit"] != "lost")].to_csv("seen.csv", index=False)
    expected = whole[listed | (whole["exit"] != "lost") | (whole["row"] > 0)].reset_index(drop=True)
    assert ssb.read_junctions("seen.csv", run.grid).to_frame().equals(expected)


def test_junctions_counted_on_different_filaments_tell_no_loss():
    path = write("seen.csv", "Row;Column;In;Out;N\n0;0;Vertical;down;10\n1;0;down;DIAG;50\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert ssb.fit_junctions(GRID, ssb.read_junctions(path, GRID)).pooled["loss"] is None
    assert any("cannot identify the loss" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("reader", "content", "words"),
    [
        (
            "tracks",
            "filament,row,column\na,0,0\na,2,1\n",
            r"line 3: no channel leads from \(0, 0\) to \(2, 1\)",
        ),
        ("tracks", "filament,row,column\na,1,1\na,2,0\n", "line 3: no channel"),
        ("tracks", "filament,row,column\na,1,0\na,1,1\n", "line 3: no channel"),
        ("tracks", "filament,row,column\na,1,2\n", "line 2: .* off the grid"),
        ("tracks", "filament,row,column\n,1,1\n", "line 2: the filament is empty"),
        ("tracks", "filament,row,column\nNaN,1,1\n", "line 2: the filament is NaN"),
        ("tracks", "filament,row\na,1\n", "line 1: there is no column column"),
        (
            "junctions",
            "row,column,entrance,exit,count\n3,0,down,down,1\n",
            "line 2: .* off the grid",
        ),
        (
            "junctions",
            "row,column,entrance,exit,count\n1,0,left,down,1\n",
            "line 2: the entrance 'left'",
        ),
        ("junctions", "1,0,down,down,1\n1,0,down,down,2\n", "line 2: .* given twice"),
    ],
)
def test_bad_tracks_and_junction_counts_are_refused(reader, content, words):
    with pytest.raises(ssb.InputError, match=words):
        getattr(ssb, f"read_{reader}")(write("data.csv", content), GRID)


def test_a_blocked_junction_shows_in_the_four_ways():
    chip = ssb.faults.blocked(design(), (4, 2))
    frame = Tally.of_paths(ssb.simulate(chip, 3000, seed=1).paths).to_frame()
    text = frame.query("exit != 'lost'").to_csv(index=False)
    with pytest.warns(ssb.SsbioWarning, match=r"sent to \(4, 2\), which is not listed"):
        ssb.read_junctions(write("seen.csv", text), design())
    tally = ssb.read_junctions(write("seen.csv", text + "4,2,down,down,0\n"), design())
    assert tally.to_frame().equals(frame)
    assert ssb.fit_junctions(design(), tally).suspects == [(4, 2)]
