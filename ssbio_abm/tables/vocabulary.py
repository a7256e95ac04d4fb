"""What laboratories and trackers call their columns. Names before a ``|`` win over those after."""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeAlias

from ssbio_abm.tables.cells import Row
from ssbio_abm.tables.numbers import looks_numeric

Headers: TypeAlias = Mapping[str, str]
"""For each column, its synonyms in ranks that ``|`` separates; or ``=`` and its exact heading."""

_SCALED = re.compile(
    r"""(?<!\d)(?<!\d\ )% | per\ ?cent | prozent | share | fraction | proportion | /\ ?(s|min|h)\b
    | [(\[].*( (/|\bper|\bpro)(?!\ ?(exit|run|chip|channel|ausgang))  # a rate
             | \b(rel|norm|frac|mean|av|cum|sd\b|std|hz|x\ ?10{3}) | (?<![\d\ ])\b\ *min )""",
    re.IGNORECASE | re.VERBOSE,
)

EXIT = (
    "exit exits exitno exitnr exitnumber exitindex exitid ausgang ausgangnr sortie utgang salida | "
    "output outlet subsetsum sum exitcolumn column channel"
)
COUNT = (
    "count counts exitcount filamentcount groupcount anzahl antal nombre | "
    "filaments nfilaments numberoffilaments nooffilaments numfilaments agents microtubules "
    "filamente frequency freq hits observed | n number"
)
INTENSITY = (
    "intensity intensities intensitat normalisedintensity normalizedintensity relativeintensity "
    "normintensity meanintensity power opticalpower brightness signal transmission"
)
FILAMENT = (
    "filament filamentid filamentno filamentnr filamentnumber track trackid trackno agent agentid "
    "particle trajectory | id filaments tracks"
)
RUN = "run runs day date chip replicate experiment film movie sample lauf tag datum"
DERIVED = (
    "correct erred threshold issum sumprobability doubtful expected expectedcount countlow "
    "counthigh low high probability"
)
"""What this package's own tables have beside their counts."""
ROW = "row rows rowindex rowno junctionrow zeile reihe rad | r"
COLUMN = "column columns col columnindex columnno junctioncolumn spalte kolumn | c"
ENTRANCE = "entrance entry enter in from incoming inlet input eingang"
WAY_OUT = "exit out to outgoing outlet output turn outcome ausgang"

OTHER_IDS = " | traj " + " ".join(
    noun + ending
    for noun in ("track", "traj", "trajectory", "path", "particle", "object", "molecule")
    for ending in ("id", "no", "nr", "number", "index")
)
TRACK = "trackid particle tid trackn | " + FILAMENT + OTHER_IDS
X = "positionx xposition x | posx xpos xcoordinate centroidx xum xnm xpx xm"
Y = "positiony yposition y | posy ypos ycoordinate centroidy yum ynm ypx ym"
FILM = "film movie video filmid movieid videoid"
TIME = "positiont time t times zeit"
FRAME = "frame frames frameno framenumber | slice slicen | pid step"

_WAYS = {
    word: words.split()[0]
    for words in (
        "down vertical vert v 0 runter senkrecht",
        "diagonal diag 1",
        "lost loss detached verloren",
        "back backward backwards uturn reverse reversed zuruck",
    )
    for word in words.split()
}

_TOTALS = re.compile(r"(grand)?total.*|sum|summe|summa|gesamt.*|all|\u03c3")
_LABELLED = re.compile(r"(?:exit|port|out|outlet|output|ausgang|e|x)[ _.]*(\d+)", re.IGNORECASE)


def unlabelled(cell: str) -> str:
    """``Exit 3`` as ``3``."""
    return found[1] if (found := _LABELLED.fullmatch(cell)) else cell


def shape(cell: str) -> str:
    """The text with each number replaced by 0, so that ``MT 7`` and ``MT 998`` are equal."""
    return re.sub(r"\d+", "0", cell)


def numbers_in(labels: list[str]) -> list[str]:
    """The numbers of labels that differ in nothing else, as ``S=3`` and ``S=4``; or else those."""
    shapes = set(map(shape, labels))
    if len(shapes) == 1 and re.fullmatch(r"[^\d-]\D*0\D*", shapes.pop()):
        return [re.sub(r"\D", "", label) for label in labels]
    return [*map(unlabelled, labels)]


def names(cell: str, synonyms: str) -> bool:
    """Whether a header is one of `synonyms`."""
    return plain(cell) in synonyms.split()


def is_total(cell: str) -> bool:
    return bool(_TOTALS.fullmatch(plain(cell)))


def way(cell: str) -> str:
    """Which of down, diagonal, lost and back `cell` names; empty if none."""
    return _WAYS.get(cell if looks_numeric(cell) else plain(cell), "")


def plain(cell: str) -> str:
    """A header or label without case, accents, spaces, punctuation or a unit in brackets."""
    text = re.sub(r"(?<=\S)\s*[(\[].*[)\]]", "", unicodedata.normalize("NFKD", cell))
    return "".join(filter(str.isalnum, text.casefold()))


def unit_of(cell: str) -> str:
    """The unit in the brackets of a header, if there is one."""
    found = re.search(r"[(\[]\s*(.{1,20}?)\s*[)\]]", cell)
    return found[1] if found else ""


def is_scaled(cell: str) -> bool:
    """Whether a header is that of shares or rates, as ``Count (%)`` is and ``(10 min)`` is not."""
    return bool(_SCALED.search(cell))


def named_columns(row: Row, headers: Headers) -> dict[str, list[int]]:
    """For each thing that `row` names, the columns that have its best name."""
    words = ["" if is_scaled(cell) and not _is_measure(cell) else plain(cell) for cell in row.cells]
    named: dict[str, list[int]] = {}
    for thing, synonyms in headers.items():
        free = [i for i in range(len(words)) if not any(i in found for found in named.values())]
        if exact := [i for i in free if f"={row.cells[i]}".casefold() == synonyms.casefold()]:
            named[thing] = exact
        for rank in () if synonyms.startswith("=") else synonyms.split("|"):
            if twins := "|".join({words[i] for i in free} & set(rank.split())):
                named[thing] = [i for i in free if re.fullmatch(rf"({twins})\d*", words[i])]
                break
    return named


def with_given(headers: Headers, given: Mapping[str, str]) -> Headers:
    """`headers`, with the headings that the user has `given` in first place."""
    exact = {thing: f"={heading}" for thing, heading in given.items()}
    return exact | {thing: synonyms for thing, synonyms in headers.items() if thing not in exact}


def _is_measure(cell: str) -> bool:
    """Whether a heading names a time or an intensity, whose unit does not make it a share."""
    return plain(cell).startswith(("time", "intensit", "power")) or plain(cell) == "t"
