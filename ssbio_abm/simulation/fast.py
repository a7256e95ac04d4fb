"""The fast engine: lays a grid out for the compiled kernel, and runs that on all cores."""

from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from threading import Event

import numba
import numpy as np

from ssbio_abm import limits
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.table import TurnTable, losses, turn_table
from ssbio_abm.simulation.engines import events_per_filament
from ssbio_abm.simulation.fast_kernel import CERTAIN, LEAP, Design, Leaps, Lines, Splits, Tape, send
from ssbio_abm.simulation.paths import Paths
from ssbio_abm.simulation.run import Progress, Run

_EVENTS_PER_CHUNK = 50_000  # a chunk of filaments has a random stream of its own
_CHUNKS_PER_CALL = 24  # Ctrl-C is heard between calls
_LEVELS, _TOP_BUDGET = 256, 8.0  # a leap rounds its budget down to one of these levels
_PADDING = 32  # keeps the tallies of two threads off one cache line
_TALLY_BYTES = 10**9  # each thread counts exits by itself


def run_fast(
    grid: Grid,
    filaments: int,
    seed: int,
    keep_paths: bool,
    target: int | None,
    progress: Progress | None,
) -> Run:
    events = events_per_filament(grid)
    limits.require(
        filaments * events,
        limits.FAST_EVENTS,
        "the fast engine would handle {} splits and errors",
        "use the counts engine",
    )
    grid = grid.copy()
    paths = Paths.blank(grid, filaments) if keep_paths else None
    table = turn_table(grid, "the fast engine")
    chunk = max(1, int(_EVENTS_PER_CHUNK / events))
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    device = (_design(table), *_specials(table))
    watched = -1 if target is None or target > grid.total else target

    def walk(first: int, stop: int, tally: np.ndarray, kept: Paths | None, offset: int = 0) -> int:
        tape = None if kept is None else Tape(offset, kept.bits, kept.starts, kept.stop_rows)
        return int(send(key, (first, stop, chunk, watched), *device, tally, tape))

    stride = chunk * _CHUNKS_PER_CALL
    calls = range(0, filaments, stride)
    threads = min(_threads(), len(calls), max(1, _TALLY_BYTES // (16 * (grid.total + 1))))
    tallies = [np.zeros((2, grid.total + _PADDING), dtype=np.int64) for _ in range(threads)]
    waiting, done, stopped = iter(calls), [0] * threads, Event()

    def work(thread: int) -> int:
        witness = filaments
        for first in waiting:
            if stopped.is_set():
                break
            stop = min(first + stride, filaments)
            if (found := walk(first, stop, tallies[thread], paths)) >= 0:
                witness = min(witness, found)
            done[thread] += stop - first
        return witness

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(work, thread) for thread in range(threads)]
            while wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION).not_done:
                for future in filter(lambda future: future.done(), futures):
                    future.result()
                if progress:
                    progress(sum(done), filaments)
        finally:
            stopped.set()
    witness = min(future.result() for future in futures)
    correct, erred = sum(tallies[1:], tallies[0])[:, : grid.total + 1]

    witnesses = {}
    if paths is None and witness < filaments:  # walk its chunk again, and record it this time
        one = Paths.blank(grid, 1)
        walk(witness - witness % chunk, witness + 1, np.zeros_like(tallies[0]), one, witness)
        chosen = np.unpackbits(one.bits[0])[table.split_rows]
        witnesses[watched] = tuple(np.compress(chosen, grid.values).tolist())
    return Run(grid, filaments, "fast", seed, correct, erred, paths=paths, witnesses=witnesses)


def _threads() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def _hazards(turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By entrance: -log of the chance to go straight, and the chance that a mishap is a flip."""
    flips = np.stack([turns[..., 0, 1], turns[..., 1, 0]], axis=-1)
    mishaps = np.minimum(flips + losses(turns), 1)
    with np.errstate(divide="ignore"):
        hazards = np.minimum(-np.log1p(-mishaps), CERTAIN)
    return hazards, np.divide(flips, mishaps, out=np.ones_like(flips), where=mishaps > 0)


def _split_limits(turns: np.ndarray) -> np.ndarray:
    """By entrance: the 53-bit draws below which a filament goes down, and goes on at all."""
    return (np.stack([turns[..., 0], 1 - losses(turns)], axis=-1) * 2.0**53).astype(np.int64)


def _design(table: TurnTable) -> Design:
    edges = np.append(table.split_rows, table.total)
    hazards, flips = _hazards(table.passing)
    leaps = Leaps(*_spans(table, edges, hazards.max()), _gains(np.diff(edges)))
    return Design(edges, leaps, _split_limits(table.splitting), hazards, flips, table.landing)


def _spans(table: TurnTable, edges: np.ndarray, hazard: float) -> tuple[float, np.ndarray]:
    """A leap stops short of a block that has a special junction or may use up the budget."""
    blocks = np.arange(len(edges) - 1)
    tolls = hazard * (edges - np.arange(len(edges)))
    most = float(np.clip(1.0001 * tolls[-1], 1e-9, _TOP_BUDGET))
    budgets = np.linspace(0, most, _LEVELS)
    paid = np.searchsorted(tolls, tolls[:-1, None] + budgets, side="right") - 1
    barred = np.append(np.searchsorted(edges, table.rows, side="right") - 1, len(blocks))
    furthest = np.minimum(barred[np.searchsorted(barred, blocks)], blocks - blocks % 8 + LEAP)
    spans = np.minimum(paid, furthest[:, None]) - blocks[:, None]
    return (_LEVELS - 1) / most, spans.astype(np.int8)


def _gains(values: np.ndarray) -> np.ndarray:
    packed = np.pad(values + ((values - 1) << 32), (0, LEAP + -len(values) % 8))
    return packed.reshape(-1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)


def _specials(table: TurnTable) -> tuple[Splits | None, Lines | None]:
    if not len(table.rows):
        return None, None
    in_split = np.isin(table.rows, table.split_rows)
    splits = Splits(
        np.searchsorted(table.rows[in_split], np.append(table.split_rows, table.total)),
        table.columns[in_split],
        _split_limits(table.turns[in_split]),
        np.ascontiguousarray(table.wrong[in_split, 0, 1]),
    )
    rows, columns = table.rows[~in_split], table.columns[~in_split]
    hazards, flips = _hazards(table.turns[~in_split])
    excess = hazards - _hazards(table.passing)[0]
    parts = []
    for heading in (0, 1):
        line = rows - columns if heading else columns
        order = np.lexsort((rows, line))
        first = np.searchsorted(line[order], np.arange(table.total + 2)).astype(np.int32)
        summed = np.concatenate([[0.0], np.cumsum(excess[order, heading])])
        parts.append((first, rows[order], summed, flips[order, heading]))
    return splits, Lines(*(np.stack(part) for part in zip(*parts, strict=True)))
