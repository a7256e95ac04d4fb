"""The reading of a laboratory that need not know its pass error. `analyze` and plans share it."""

import math

import numpy as np

from ssbio_abm.analysis.counts import Observed
from ssbio_abm.analysis.question import Question
from ssbio_abm.analysis.readout.reader import Reader
from ssbio_abm.device.grid import Grid
from ssbio_abm.device.memory import without_memory

# A blind reading guesses the share of correct filaments, and improves that a few times.
_FIRST_GUESS, _GUESSES = 0.6, 4


def blind_reader(grid: Grid, seen: Observed, question: Question, error_known: bool) -> Reader:
    """A blind reader for the pass error of `grid` if that is known, else for an estimate of it."""
    question, passes = question.but(method="blind"), grid.total - len(grid.values)
    if error_known or seen.discard_errors or not passes:
        return Reader(grid, question)
    correct = _FIRST_GUESS
    for _ in range(_GUESSES):
        chip = grid.nominal().copy(pass_error=-math.expm1(math.log(correct) / passes))
        posterior = (reader := Reader(chip, question)).weigh(seen)[0]
        signal, noise = correct * posterior.cases.signal, (1 - correct) * posterior.cases.noise
        correct = min(max(posterior.weights @ (signal / (signal + noise)), 1e-3), 1 - 1e-6)
    return reader


def read_many(grid: Grid, counts: np.ndarray, question: Question) -> tuple[np.ndarray, np.ndarray]:
    """The calls by [run, exit] and the certainty by run, for `counts` by [run, exit].

    The blind method reads each run as `analyze` does when it is given no pass error. The other
    methods read it as `read_out` does. If the question has a target, the certainty is that of the
    call at the target. It is NaN where there is none.
    """
    grid = without_memory(grid)
    calls, certainties = np.zeros(counts.shape, dtype=bool), np.full(len(counts), np.nan)
    reader = Reader(grid, question)
    for run, row in enumerate(counts):
        seen = Observed(row, discard_errors=question.discard_errors)
        if question.method == "blind":
            reader = blind_reader(grid, seen, question, error_known=False)
        result = reader.read(seen)
        calls[run, result.sums] = True
        certainty = result.certainty if question.target is None else result.target_certainty
        certainties[run] = np.nan if certainty is None else certainty
    return calls, certainties
