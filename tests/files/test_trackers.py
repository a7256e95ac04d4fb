"""One simulated film in each tracker's layout."""

import gzip
import io
import re

import filming
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from support import codes, write
from workbooks import workbook as workbook_of

import ssbio_abm as ssb
from ssbio_abm.files.laboratory.trackers import HIDDEN
from ssbio_abm.files.laboratory.tracks import first_film

pytestmark = pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")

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


def session(hidden=()):
    spots = "".join(
        f'<SpotsInFrame frame="{s.frame}"><Spot ID="{s.Index}" POSITION_X="{s.x}" '
        f'POSITION_Y="{s.y}" POSITION_T="{s.frame / 2}" FRAME="{s.frame}"/></SpotsInFrame>'
        for s in FILM.itertuples()
    )
    spots += '<Spot ID="-5" POSITION_X="30" POSITION_Y="30" POSITION_T="1" FRAME="2"/>'
    tracks = "".join(
        f'<Track TRACK_ID="{number}">'
        + "".join(
            f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>'
            for a, b in sorted(zip(track.index, track.index[1:], strict=False), key=str)
        )
        + "</Track>"
        for number, track in TRACKS
    )
    kept = "".join(f'<TrackID TRACK_ID="{n}"/>' for n, _ in TRACKS if n not in hidden)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate version="7.11.1">'
        f'<Model spatialunits="\u00b5m" timeunits="sec"><AllSpots>{spots}</AllSpots><AllTracks>'
        f"{tracks}</AllTracks><FilteredTracks>{kept}</FilteredTracks></Model></TrackMate>"
    )


def detections(tag, start, end, more=""):
    spot = '<detection t="{0.frame}" x="{0.x}" y="{0.y}" z="0"/>'
    tracks = ("".join(map(spot.format, track.itertuples())) + more for _, track in TRACKS)
    return start + "".join(f"<{tag}>{track}</{tag}>\n" for track in tracks) + end


def matlab(molecules=24, films=1, table="Results", **more):
    """`more` are further fields, each as a function of the track's number."""
    fields = {"File": lambda n: f"{n % films}.stk"} | more
    entries = np.zeros(len(TRACKS), dtype=[(name, "O") for name in (table, *fields)])
    for number, track in TRACKS:
        results = np.column_stack([track.frame, track.frame / 2, track.x, track.y, 0 * track.x])
        entries[number] = (results.astype("f4"), *(field(number) for field in fields.values()))
    file = io.BytesIO()
    savemat(file, {"Molecule": entries[:molecules], "Filament": entries[molecules:]})
    return file.getvalue()


def icy_text(real="", virtual="*"):
    lines = []
    for number, track in TRACKS:
        lines += [f"track #\t{number}", "\t\tt\tx\ty\tz\tvirtual"]
        lines += [f"\t\t{s.frame}\t{s.x}\t{s.y}\t0\t{real}" for s in track.itertuples()]
        lines += [f"\t\t{track.frame.max() + 1}\t20\t15\t0\t{virtual}", ""]
    return "\n".join(lines)


def mtrack2():
    lines = ["Frame" + "".join(f"\tX{n}\tY{n}\tFlag{n}" for n in range(1, 11))]
    for first in range(0, len(TRACKS), 10):
        block = [track.set_index("frame") for _, track in TRACKS[first : first + 10]]
        lines.append(f"Tracks {first + 1} to {first + len(block)}")
        for frame in sorted({frame for track in block for frame in track.index}):
            cells = (
                f"{t.x[frame]}\t{t.y[frame]}\t*" if frame in t.index else " \t \t " for t in block
            )
            lines.append("\t".join([str(frame), *cells]))
    return "\n".join(
        [*lines, "", "Track \tLength\tDistance traveled\tNr of Frames", "1\t40\t39\t20"]
    )


def clocked(form, start="2026-03-12 23:50", width=None):
    times = pd.Timestamp(start) + pd.to_timedelta(FILM["frame"] / 2, unit="s")
    table = FILM.drop(columns="frame").assign(time=times.dt.strftime(form).str[:width])
    return write("s.csv", table.to_csv(index=False, sep=";"))


def named(names):
    return write("s.csv", FILM.assign(particle=FILM["particle"].map(names)).to_csv(index=False))


TIMED = '<Tracks spaceUnits="um" frameInterval="0.5" timeUnits="sec">'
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
    "TrackMate, with a slashed o": (lambda: write("s.csv", trackmate(4, "\u00f8")), "micron/sec"),
    "TrackMate's session": (lambda: write("s.xml", session().encode()), "\u00b5m/sec"),
    "TrackMate's session, packed": (
        lambda: write("s", gzip.compress(session().encode())),
        "\u00b5m/sec",
    ),
    "exported XML": (
        lambda: write("s.xml", detections("particle", '<Tracks spaceUnits="um">', "</Tracks>")),
        "um/frame",
    ),
    "Icy's XML": (
        lambda: write(
            "s.xml",
            detections(
                "track",
                "<root><trackgroup>",
                "</trackgroup></root>",
                '<detection t="1" x="20" y="15" type="2"/>',
            ),
        ),
        PIXELS,
    ),
    "exported XML, with its interval": (
        lambda: write("s.xml", detections("particle", TIMED, "</Tracks>")),
        "um/sec",
    ),
    "an older FIESTA": (
        lambda: write("s.mat", matlab(0, table="ResultsCenter", Results=lambda n: [])),
        "nm/s",
    ),
    "File as a cell in some entries": (
        lambda: write("s.mat", matlab(File=lambda n: np.array(["a"], "O") if n % 2 else "a")),
        "nm/s",
    ),
    "MTrack2": (lambda: write("s.txt", mtrack2()), PIXELS),
    "molecules": (lambda: write("s.mat", matlab()), "nm/s"),
    "molecules and filaments": (lambda: write("s.mat", matlab(10)), "nm/s"),
    "scikit-image": (lambda: FILM.rename(columns={"y": "centroid-0", "x": "centroid-1"}), PIXELS),
    "scikit-image, in 3D": (
        lambda: FILM.rename(columns={"y": "centroid-1", "x": "centroid-2"}).assign(
            **{"centroid-0": 0}
        ),
        PIXELS,
    ),
    "dates": (lambda: clocked("%Y-%m-%dT%H:%M:%S.%f+01:00"), "image units/s"),
    "German dates, into the 13th": (lambda: clocked("%d.%m.%Y %H:%M:%S,%f"), "image units/s"),
    "past midnight": (lambda: clocked("%H:%M:%S.%f"), "image units/s"),
    "a colon before the milliseconds": (lambda: clocked("%H:%M:%S:%f", width=12), "image units/s"),
    "minutes": (lambda: clocked("%M:%S.%f", "2026-03-12"), "image units/s"),
    "ids 1.1 and 1.10": (lambda: named(lambda n: f"1.{n + 1:.0f}"), PIXELS),
    "an image for each frame": (
        lambda: FILM.assign(file=FILM["frame"].map("{}.tif".format)),
        PIXELS,
    ),
    "stray quotes": (
        lambda: write(
            "s.csv", FILM.assign(note="").to_csv(index=False).replace(",\n", ',"dim\n', 9)
        ),
        PIXELS,
    ),
}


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
    assert (seen.speeds.unit, seen.remarks) == (unit, ())
    assert seen.speeds.mean == pytest.approx(8 / 3.5 * (1 if "frame" in unit else 2), rel=0.05)
    assert seen.gaps == seen.mid_grid_starts == len(seen.films) == 0
    assert seen.dropped.get("spots in no track", 0) == ("TrackMate" in name)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (FILM.drop(columns="particle").to_csv(), "no-tracks"),
        (FILM.assign(particle=None).to_csv(), "no-tracks"),
        (FILM.assign(visible=0).to_csv(), "no-tracks"),
        ("ID,POSITION_X,POSITION_Y,FRAME\n1,2.0,3.0,4\n", "no-tracks"),
        ("particle,x [px],x [um],y,frame\n1,2,3,4,5\n", "bad-file"),
        ("MTrackJ 1.5.1 Data File\nAssembly 1\n", "no-tracks"),
        ("filament,row,column\na,0,0\n", "bad-input"),
    ],
    ids=lambda text: text[:20],
)
def test_files_with_no_tracks_to_follow(content, code):
    with pytest.raises(ssb.InputError) as refusal:
        read(content)
    assert refusal.value.code == code
    assert "track_columns=" in str(refusal.value)


def read(content, **options):
    source = write("tracks", content) if isinstance(content, str | bytes) else content
    return ssb.read_tracks(source, GRID, corners=CORNERS, **options)


def as_sheet(text, delimiter="\t"):
    """The rows that a spreadsheet program makes of a text."""
    rows = [line.split(delimiter) for line in text.split("\n")]
    return [
        [float(c) if re.fullmatch(r"[\d.]+", c) else c.strip() or None for c in r] for r in rows
    ]


TRUE_WAYS = filming.true_ways(PATHS)
TEXTS = {
    "MTrack2": (mtrack2, "\t"),
    "FIESTA": (lambda: fiesta(False), "\t"),
    "MTrackJ": (lambda: mdf().replace("1.5.1", "v1"), " "),
    "Icy": (lambda: icy_text(), "\t"),
    "TrackMate": (trackmate, ","),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_reads_alike_in_a_workbook_and_no_sheet_is_passed_over(name):
    make, delimiter = TEXTS[name]
    sheet = as_sheet(make(), delimiter)
    book = workbook_of(sheet, [["ATP", 1]], sheet, titles=["Mon", "Notes", "Tue"])
    assert filming.ways(read(make())) == filming.ways(read(book, sheet="tue")) == TRUE_WAYS
    with pytest.raises(ssb.FileError) as refusal:
        read(book)
    assert refusal.value.code == "several-sheets"
    both = read(book, sheet="all")
    assert (list(both.films), both.tracks, codes(both)) == (["Mon", "Tue"], 48, ["not-read"])


def two_groups(first, second):
    groups = (
        detections("track", f'<trackgroup description="{name}">', "</trackgroup>")
        for name in (first, second)
    )
    return f"<root>{''.join(groups)}<trackgroup/></root>"


@pytest.mark.parametrize(
    ("content", "titles", "tracks"),
    [
        (two_groups("a", "b"), ["a", "b"], 24),
        (two_groups("a", "a"), ["a", "group 2"], 24),
        (matlab(Channel=lambda n: n % 2 + 1.0), ["channel 1", "channel 2"], 12),
    ],
    ids=["Icy", "one name twice", "FIESTA"],
)
def test_several_trackings_of_one_film_are_never_pooled_unasked(content, titles, tracks):
    with pytest.raises(ssb.FileError) as refusal:
        read(content)
    assert refusal.value.code == "several-sheets"
    assert read(content, sheet=titles[1]).tracks == tracks
    assert list(read(content, sheet="all").films) == titles


@pytest.mark.parametrize(
    "content",
    [
        FILM.to_csv(index=False) * 2,
        pd.concat([FILM.assign(group=name) for name in "ab"]),
        f"{mtrack2()}\n" * 2,
        f"{icy_text()}\n" * 2,
        fiesta(False) + "\n" + fiesta(False).replace("1.stk", "2.stk"),
    ],
    ids=["table", "groups", "MTrack2", "Icy", "FIESTA"],
)
def test_two_films_in_one_text_stay_apart(content):
    assert [filming.ways(film) for film in read(content).films.values()] == [TRUE_WAYS] * 2


@pytest.mark.parametrize("key", [FILM["particle"], FILM["frame"] // 50], ids=["track", "time"])
def test_repeated_headers_and_classes_of_tracks_do_not_split_a_film(key):
    classified = FILM.assign(group=FILM["particle"] % 2)
    seen = read("".join(part.to_csv(index=False) for _, part in classified.groupby(key)))
    assert (filming.ways(seen), seen.films) == (TRUE_WAYS, {})


@pytest.mark.parametrize(
    "content",
    [
        session(hidden=[2]).encode(),
        mdf().replace("Track 3 FF0000 true", "Track 3 FF0000 false", 1),
        matlab(Visible=lambda n: n != 2),
        FILM.assign(TRACK_VISIBLE=(FILM["particle"] != 2) * 1).to_csv(),
        FILM.assign(visible=FILM["particle"] != 2),
    ],
    ids=["session", "MTrackJ", "FIESTA", "table", "frame"],
)
def test_what_the_user_hid_in_the_tracker_is_left_out_and_reported(content):
    seen, rest = read(content), read(FILM.query("particle != 2"))
    assert (seen.tracks, filming.ways(seen)) == (23, filming.ways(rest))
    assert seen.dropped[HIDDEN] == len(TRACKS[2][1])


@pytest.mark.parametrize(("real", "virtual"), [("", "*"), (0, 1), ("0.0", "1.0"), (False, True)])
def test_spots_that_icy_filled_in_are_left_out_however_they_are_marked(real, virtual):
    seen = read(icy_text(real, virtual))
    assert (filming.ways(seen), list(seen.dropped.values())) == (TRUE_WAYS, [24])


@pytest.mark.parametrize("heading", ["path_id", "Trajectory No", "Spur", "mt"])
@pytest.mark.parametrize("x", ["x", "x-position"])
def test_the_column_of_tracks_is_found_under_any_name(heading, x):
    rng = np.random.default_rng(1)
    table = FILM.rename(columns={"particle": heading, "x": x}).assign(
        ID=range(len(FILM)), light=rng.integers(9, size=len(FILM)), stuck=0, band=FILM["y"] // 8
    )
    is_known = heading in ("path_id", "Trajectory No")
    seen = read((table.drop(columns="ID") if is_known else table).to_csv(index=False))
    assert (filming.ways(seen), seen.headers["track"]) == (TRUE_WAYS, heading)
    assert ("unknown-header" in codes(seen)) != is_known


def test_numbers_that_start_anew_in_each_frame_are_not_taken_for_tracks():
    crowded = FILM.assign(frame=FILM.groupby("particle")["frame"].rank() + 4 * FILM["particle"])
    labels = crowded.groupby("frame")["y"].rank(method="first")
    with pytest.raises(ssb.FileError) as refusal:
        read(crowded.drop(columns="particle").assign(label=labels))
    assert refusal.value.code == "no-tracks"


ODD = FILM[["particle", "frame", "x", "y"]].set_axis(["#", "Bild", "u [px]", "v, px"], axis=1)
ODD_NAMES = "track=# frame=bild, x=u [px] y=v, px"


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (ODD.assign(x=0, y=0).to_csv(index=False), ODD_NAMES),
        (workbook_of([list(ODD), *ODD.values.tolist()]), ODD_NAMES),
        (ODD, dict(zip(["track", "frame", "x", "y"], ODD, strict=True))),
        (ODD.to_csv(index=False, header=False, sep=" "), "track=1 frame=2 x=3 y=4"),
    ],
    ids=["text", "workbook", "frame", "no header"],
)
def test_the_user_can_name_the_columns(content, names):
    assert filming.ways(read(content, track_columns=names)) == TRUE_WAYS


@pytest.mark.parametrize(
    ("names", "code"),
    [("track=none", "no-such-column"), ("x=9", "no-such-column"), ("id=1", "bad-input")],
)
def test_a_name_that_is_not_there_is_refused(names, code):
    with pytest.raises(ssb.InputError) as refusal:
        read(FILM, track_columns=names)
    assert refusal.value.code == code


def test_a_mat_file_of_two_stacks_is_two_films():
    seen = ssb.read_tracks(write("s.mat", matlab(films=2)), GRID, corners=CORNERS)
    assert {name: film.tracks for name, film in seen.films.items()} == {"0.stk": 12, "1.stk": 12}


def test_blank_rows_make_no_film_of_their_own():
    text = FILM.assign(film=FILM["particle"] % 2).to_csv(index=False) + ",,,,\n" * 2
    seen = ssb.read_tracks(write("s.csv", text), GRID, corners=CORNERS)
    assert ([film.tracks for film in seen.films.values()], seen.remarks) == ([12, 12], ())


@pytest.mark.parametrize("mark", ",.")
def test_frames_may_have_a_thousands_separator(mark):
    frames = FILM["frame"].map(lambda frame: f"{frame:,}".replace(",", mark))
    assert frames.str.contains(mark, regex=False).any()
    seen, plain = (
        ssb.read_tracks(write("s.csv", film.to_csv(index=False)), GRID, corners=CORNERS)
        for film in (FILM.assign(frame=frames), FILM)
    )
    assert seen.traffic().equals(plain.traffic())
    assert seen.speeds.median == plain.speeds.median


HEAD = "frame\ttime[s]\tx-position[nm]\ty-position[nm]\n1.0\t2.0\t3.0\t4.0\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"II*\0\x08\0\0\0", "TIFF"),
        (b"MATLAB 7.3 MAT-file\0\0", "'-v7'"),
        (matlab()[:700], "cut short"),
        (matlab(0).replace(b"Filament", b"Anything"), "Molecule"),
        (b"\x80\x04\x95\0", "pickle"),
        (b"\x01\x02\0\xff\xfe\x03", "binary"),
        (b'{"tracks": []}', "JSON"),
        (b"LABEL,TRACK_ID,TRACK_X_LOCATION\na,0,1\n", "table of spots"),
        (b'<?xml version="1.0"?><svg/>', "<svg>"),
        (session().encode()[:900], "line 2"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><Tracks>&b;</Tracks>', "entities"),
        (b'<!DOCTYPE Tracks SYSTEM "other.dtd"><Tracks/>', "links"),
        (f"Filament 1\ntrack data\n{HEAD}\ntracking details\n{HEAD}".encode(), r"as \.mat"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_told_what_it_seems_to_be(content, words):
    with pytest.raises(ssb.FileError, match=words) as refusal:
        ssb.read_tracks(write("tracks", content), GRID)
    assert refusal.value.code == "unknown-tracker-file"
    assert "damaged" not in str(refusal.value)


def test_ids_that_are_one_number_stay_two_filaments():
    rows = [(name, *node) for name in ("1.1", "1.10") for node in ((0, 0), (1, 0), (2, 0))]
    spots = "track,frame,x,y\n" + "".join(f"{name},{row},0,{row}\n" for name, row, _ in rows)
    film = first_film(write("s.csv", spots))[1]
    assert film.tracks.tolist() == [0, 0, 0, 1, 1, 1]
    listed = "filament,row,column\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    assert ssb.read_tracks(write("t.csv", listed), ssb.Grid([2])).tracks == 2
