"""What laboratories and trackers call their columns. Names before a ``|`` win over those after."""

from ssbio_abm.analysis.tally import OUTCOMES
from ssbio_abm.files.cells import looks_numeric
from ssbio_abm.files.headers import plain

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
ROW = "row rows rowindex rowno junctionrow zeile reihe rad | r"
COLUMN = "column columns col columnindex columnno junctioncolumn spalte kolumn | c"
ENTRANCE = "entrance entry enter in from incoming inlet input eingang"
WAY_OUT = "exit out to outgoing outlet output turn outcome ausgang"

TRACK = "trackid particle tid trackn | " + FILAMENT
X = "positionx xposition x | posx xpos xcoordinate centroidx xum xnm xpx xm"
Y = "positiony yposition y | posy ypos ycoordinate centroidy yum ynm ypx ym"
TIME = "positiont time t times zeit"
FRAME = "frame frames frameno framenumber | slice slicen | pid step"

_WAYS = {
    word: OUTCOMES.index(words.split()[0])
    for words in (
        "down vertical vert v 0 runter senkrecht",
        "diagonal diag 1",
        "lost loss detached verloren",
        "back backward backwards uturn reverse reversed zuruck",
    )
    for word in words.split()
}


def way(cell: str) -> int:
    """Which of the tally's outcomes `cell` names, or -1."""
    return _WAYS.get(cell if looks_numeric(cell) else plain(cell), -1)
