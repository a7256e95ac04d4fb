"""The maps of an uneven chip in a device file: rows of numbers, or for a large chip packed text."""

import base64
import zlib
from typing import Any

import numpy as np

from ssbio_abm.device import maps
from ssbio_abm.device.lattice import packed_index
from ssbio_abm.device.layout import Layout
from ssbio_abm.errors import InputError

_READABLE_TOTAL = 100


def map_entry(numbers: np.ndarray, total: int) -> list[list[Any]] | str:
    if total > _READABLE_TOTAL:
        return base64.b64encode(zlib.compress(numbers.astype("<f8").tobytes(), 1)).decode()
    by_junction = (numbers.T if len(numbers) == 2 else numbers[0]).tolist()
    return [by_junction[packed_index(row) : packed_index(row + 1)] for row in range(total)]


def maps_text(entries: dict[str, Any]) -> str:
    """The TOML table of the maps. tomli_w would take seconds to write the packed text."""
    lines = ["", "[maps]"]
    for name, entry in entries.items():
        if isinstance(entry, str):
            lines.append(f"{name} = '{entry}'")
        else:
            lines += [f"{name} = [", *(f"    {row}," for row in entry), "]"]
    return "\n".join(lines) + "\n"


def map_from(entry: Any, name: str, layout: Layout) -> np.ndarray:
    wanted = maps.applies(name, layout)
    numbers = (
        _unpacked(entry, len(wanted)) if isinstance(entry, str) else _rows(entry, layout.total)
    )
    return maps.checked_map(np.where(wanted, numbers, np.nan), name)


def _unpacked(text: str, junctions: int) -> np.ndarray:
    try:
        stream = zlib.decompressobj()
        data = stream.decompress(base64.b64decode(text), 16 * junctions + 1)
        if stream.eof and len(data) in (8 * junctions, 16 * junctions):
            return np.frombuffer(data, "<f8").reshape(-1, junctions)
    except (ValueError, zlib.error):
        pass
    raise InputError("this packed map is damaged, or is for other values: restore it from a copy")


def _rows(rows: Any, total: int) -> np.ndarray:
    shaped = isinstance(rows, list) and len(rows) == total
    if shaped and all(isinstance(row, list) and len(row) == n for n, row in enumerate(rows, 1)):
        cells = [cell for row in rows for cell in row]
        pairs = [cell if isinstance(cell, list) else [cell, cell] for cell in cells]
        if all(len(pair) == 2 and {*map(type, pair)} <= {int, float} for pair in pairs):
            by_entrance = any(isinstance(cell, list) for cell in cells)
            return np.array(pairs, dtype=float).T[: 1 + by_entrance]
    raise InputError(
        f"a map must be {total} lists, with one number or pair for row 0, two for row 1, and so on"
    )
