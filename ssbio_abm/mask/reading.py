"""The cells of a GDSII or OASIS file."""

import graphlib
import os

import gdstk

from ssbio_abm import limits
from ssbio_abm.errors import FileError

_GDSII, _OASIS = b"\x00\x06\x00\x02", b"%SEMI-OASIS"  # how each begins


def read_cells(path: str | os.PathLike[str]) -> list[gdstk.Cell]:
    """All cells of the file, in um."""
    try:
        limits.require(
            os.path.getsize(path), limits.FILE_BYTES, "the cells have {} bytes", "keep fewer"
        )
        with open(path, "rb") as file:
            head = file.read(len(_OASIS))
    except OSError as error:
        raise FileError(f"{path}: cannot read it ({error.strerror}): check the name") from error
    if not head.startswith((_GDSII, _OASIS)):
        raise FileError(f"{path}: this is neither GDSII nor OASIS: save the cells as one of them")
    try:
        read = gdstk.read_oas if head == _OASIS else gdstk.read_gds
        cells = read(path, unit=1e-6).cells
        uses = {cell.name: [one.cell_name for one in cell.references] for cell in cells}
        graphlib.TopologicalSorter(uses).prepare()
    except (OSError, RuntimeError, ValueError) as error:
        raise FileError(f"{path}: this file is cut short or damaged: save it again") from error
    return cells
