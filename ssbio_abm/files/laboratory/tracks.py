"""Tracks, from a tracker's spots or listed node by node."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ssbio_abm.analysis.origin import with_call
from ssbio_abm.device.grid import Grid, checked_grid
from ssbio_abm.errors import InputError, keeps_warnings, warn
from ssbio_abm.files.laboratory.junction_tables import read_listed_tracks
from ssbio_abm.files.laboratory.sources import Content, Source, loaded
from ssbio_abm.files.laboratory.trackers import holds_spots, opened, read_spots
from ssbio_abm.tracking.counting import Tracks
from ssbio_abm.tracking.films import count_films
from ssbio_abm.tracking.placement import checked_corners
from ssbio_abm.tracking.spots import Spots


@with_call
@keeps_warnings
def read_tracks(
    path: Source | Sequence[Source] | Mapping[str, Source],
    grid: Grid,
    *,
    corners: Any = None,
    open_ends: bool = False,
    sheet: str | None = None,
) -> Tracks:
    """Count the crossings of junctions that tracks show.

    A crossing that was not seen is not counted, and nor is one that was made near another
    filament. A track that ends in mid-grid was lost there, unless it turned back, vanished into
    another, the film ended, or another track goes on from there.

    Parameters
    ----------
    path : str, path or DataFrame, or a list or dict of them
        What TrackMate, FIESTA, AutoTipTrack, Icy, MTrackJ, MTrack2 or trackpy saved; any table of
        track, x, y and time; or a table of filament, row and column. Several are separate films.
    grid : Grid
        The chip.
    corners : three pairs of numbers, optional
        For x and y: where the entrance junction, exit 0 and exit Z are, in the tracks' own unit
        and to within half a channel. They are refined against the tracks. By default they are
        found from the tracks.
    open_ends : bool
        Whether tracks leave the field of view. Then no end is a loss.
    sheet : str, optional
        The sheet of a workbook, if several hold such a table. With ``all``, each is a film.

    Returns
    -------
    Tracks
        A tally for `fit_junctions`, which also tells what was `dropped`, the `corners`, the
        `crowding` and the `speeds`, and holds each of several `films`.

    Raises
    ------
    InputError
        If the corners cannot be found, or do not fit the tracks.

    Examples
    --------
    >>> _ = open("tracks.csv", "w").write("filament,row,column\\na,0,0\\na,1,1\\na,2,1\\n")
    >>> ssb.read_tracks("tracks.csv", ssb.Grid([2])).to_frame().values.tolist()
    [[0, 0, 'down', 'diagonal', 1], [1, 1, 'diagonal', 'down', 1]]
    """
    grid, given = checked_grid(grid), None if corners is None else checked_corners(corners)
    films: dict[str, Spots | Tracks] = {}
    sources = {title: opened(source, sheet) for title, source in _named(path).items()}
    if sheet is not None and sheet.casefold() == "all":
        sources = dict(_sheets(sources))
    for title, (name, content) in sources.items():
        found = read_spots(name, content, prefer_nodes=given is None)
        if found is None and given is not None:
            raise InputError(
                f"{name}: it has no rows under columns headed x and y: head them so, "
                "or leave the corners out"
            )
        if found is None:
            films[title] = read_listed_tracks(loaded(content), grid, open_ends)
        for film, spots in (found or {}).items():
            films[", ".join(filter(None, (title * (len(sources) > 1), film)))] = spots
    return count_films(films, grid, given, open_ends)


def _sheets(sources: dict[str, tuple[str, Any]]) -> Iterator[tuple[str, tuple[str, Any]]]:
    """Each sheet with spots in it as a film, where a workbook has several."""
    for title, (name, content) in sources.items():
        sheets = (content.sheets or []) if isinstance(content, Content) else []
        books = {sheet.title: Content(sheet.name, sheets=[sheet]) for sheet in sheets}
        films = {label: book for label, book in books.items() if holds_spots(book)}
        if len(films) < 2:
            yield title, (name, content)
            continue
        for label, book in books.items():
            if label in films:
                yield f"{title}, {label}" if len(sources) > 1 else label, (book.name, book)
            else:
                warn(f"{book.name} holds no spots, and was not read", "not-read")


def _named(path: Any) -> dict[str, Source]:
    """Each source under a name of its own. The same file twice would count its filaments twice."""
    if isinstance(path, Mapping):
        named = [(str(name), source) for name, source in path.items()]
    else:
        several = isinstance(path, list | tuple | Iterator) and not isinstance(path, Content)
        named = [
            (str(source) if isinstance(source, str | os.PathLike) else f"film {number}", source)
            for number, source in enumerate(path if several else [path], 1)
        ]
    short = {os.path.basename(name): source for name, source in named}
    files = [os.path.realpath(s) for _, s in named if isinstance(s, str | os.PathLike)]
    if not named or len(set(files)) < len(files):
        cause = "a file of tracks is given twice" if named else "no tracks were given"
        raise InputError(f"{cause}: give each film once", code="films-given")
    return short if len(short) == len(named) and not isinstance(path, Mapping) else dict(named)


def first_film(source: Source) -> tuple[str | None, Spots | None]:
    """The name and the spots of the first film in a file, if it has x and y."""
    films = read_spots(*opened(source), prefer_nodes=False) or {}
    return next(iter(films.items()), (None, None))
