"""One simulated film in each tracker's layout."""

import filming
import numpy as np
import pandas as pd
import pytest
from support import write

import ssbio_abm as ssb

GRID = ssb.Grid([2, 3])
CORNERS = filming.corners("square", 5)
PATHS = filming.walks(np.random.default_rng(1), [2, 3], 24, 0.2)
FILM = filming.film(
    np.random.default_rng(1), PATHS, noise=0.03, frames=(3, 4), dropped=0, broken=0, junk=0
).round(3)
TRACKS = [(int(n), track.sort_values("frame")) for n, track in FILM.groupby("particle")]


def trackmate(header_rows=4, unlinked="", delimiter=","):
    head = [
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME",
        "Label,Spot ID,Track ID,X,Y,T,Frame",
        "Label,Spot ID,Track ID,X,Y,T,Frame",
        ",,,(micron),(micron),(sec),",
    ]
    rows = [
        f"ID{s.Index},{s.Index},{s.particle},{s.x},{s.y},{s.frame / 2},{s.frame}"
        for s in FILM.itertuples()
    ]
    text = "\n".join([*head[:header_rows], f"ID0,999,{unlinked},30.0,30.0,1.0,2", *rows])
    return text if delimiter == "," else text.replace(",", delimiter).replace(".", ",")


def fiesta(details):
    head, lines = "frame\ttime[s]\tx-position[nm]\ty-position[nm]\tz-position[nm]", []
    for number, track in TRACKS:
        rows = [f"{s.frame:f}\t{s.frame / 2:f}\t{s.x:f}\t{s.y:f}\tNaN" for s in track.itertuples()]
        lines += [
            f"Filament {number} - 1.stk - dim, 2 um",
            *["track data"] * details,
            head,
            *rows,
            "",
        ]
        for row in rows * details:
            lines += [
                "tracking details",
                head,
                row,
                "x-position[nm]\ty-position[nm]\tz-position[nm]",
            ]
            lines += ["21.000000\t33.000000\tNaN"] * 3 + [""]
    return "\n".join(lines)


def mdf():
    lines = ["MTrackJ 1.5.1 Data File", "Displaying true true 1 2", "Assembly 1 FF0000"]
    for number, track in TRACKS:
        lines += [f"Cluster {number // 12 + 1} FF0000"] * (number % 12 == 0)
        lines.append(f"Track {number % 12 + 1} FF0000 true")
        lines += [
            f"Point {n} {s.x} {s.y} 1.0 {s.frame}.0 1.0"
            for n, s in enumerate(track.itertuples(), 1)
        ]
    return "\n".join([*lines, "End of MTrackJ Data File"])


def mtrackj_points():
    rows = (
        f"{s.Index}\t{number // 12 + 1}\t{number % 12 + 1}\t{n}\t{s.x}\t{s.y}\t{s.frame / 2}\tNA"
        for number, track in TRACKS
        for n, s in enumerate(track.itertuples(), 1)
    )
    return "\n".join(
        ["Nr\tCID\tTID\tPID\tx [\u00b5m]\ty [\u00b5m]\tt [min]\tv [\u00b5m/min]", *rows]
    ).encode("cp1252")


def workbook():
    FILM.to_excel("spots.xlsx", index=False)
    return "spots.xlsx"


PIXELS = "image units/frame"
SOURCES = {
    "TrackMate": (lambda: write("s.csv", trackmate()), "micron/sec"),
    "TrackMate, one header row": (
        lambda: write("s.csv", trackmate(1, "None")),
        "image units/time unit",
    ),
    "TrackMate, through a German spreadsheet": (
        lambda: write("s.csv", trackmate(delimiter=";")),
        "micron/sec",
    ),
    "TrackMate, through pandas": (
        lambda: pd.read_csv(write("s.csv", trackmate())),
        "image units/time unit",
    ),
    "FIESTA molecules": (lambda: write("s.txt", fiesta(False)), "nm/s"),
    "FIESTA filaments": (lambda: write("s.txt", fiesta(True).replace("\n", "\r\n")), "nm/s"),
    "MTrackJ file": (lambda: write("s.mdf", mdf()), PIXELS),
    "MTrackJ table": (lambda: write("s.xls", mtrackj_points()), "\u00b5m/min"),
    "trackpy": (lambda: FILM.set_index("frame", drop=False), PIXELS),
    "trackpy, saved": (
        lambda: write("s.csv", FILM.set_index("frame", drop=False).to_csv()),
        PIXELS,
    ),
    "an index of particle and frame": (lambda: FILM.set_index(["particle", "frame"]), PIXELS),
    "R": (lambda: write("s.txt", FILM.to_csv(sep=" ", index_label=False)), PIXELS),
    "a workbook": (workbook, PIXELS),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SOURCES)
def test_each_layout_gives_the_true_paths(name):
    source, unit = SOURCES[name]
    seen = ssb.read_tracks(source(), GRID, corners=CORNERS)
    headings = ("down", "diagonal")
    expected = [
        [r, c, headings[i], headings[o], n]
        for (r, c, i, o), n in sorted(filming.true_ways(PATHS).items())
    ]
    assert seen.to_frame().values.tolist() == expected
    assert seen.speeds.unit == unit
    assert seen.speeds.mean == pytest.approx(8 / 3.5 * (1 if unit == PIXELS else 2), rel=0.05)
    assert seen.dropped.get("spots in no track", 0) == ("TrackMate" in name)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FILM.drop(columns="particle").to_csv(index=False), "not linked into tracks"),
        ("ID,POSITION_X,POSITION_Y,FRAME\n1,2.0,3.0,4\n", "not linked into tracks"),
        ("particle,x [px],x [um],y,frame\n1,2,3,4,5\n", "both 'x .px.' and 'x .um.'"),
        ("particle,x,y,frame\n,2,3,4\n", "no spot has both"),
        ("MTrackJ 1.5.1 Data File\nAssembly 1\n", "holds no tracks"),
        ("filament,row,column\na,0,0\n", "leave the corners out"),
    ],
    ids=lambda text: text[:20],
)
def test_files_with_no_tracks_to_follow(content, words):
    with pytest.raises(ssb.InputError, match=words):
        ssb.read_tracks(write("spots.csv", content), GRID, corners=CORNERS)
