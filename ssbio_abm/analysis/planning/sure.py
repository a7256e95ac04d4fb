"""The number of filaments at which a share of simulated runs ends sure and right."""

import math

import numpy as np

from ssbio_abm import checks, limits
from ssbio_abm.analysis.counts import Observed
from ssbio_abm.analysis.planning.enough import filaments_to_see
from ssbio_abm.analysis.readout import Reader
from ssbio_abm.errors import InfeasibleError, InputError, argument
from ssbio_abm.notation import percent
from ssbio_abm.simulation.run import Progress

# A number is tried on so many runs that 15 would fail at the share asked for. It passes with 11 or
# fewer, one standard deviation less, so that the share is more often met than missed.
_EXPECTED_FAILURES, _ALLOWED_FAILURES = 15, 11
_CLEARLY_MORE = 3  # times the failures expected so far, and as many again: a trial ends early
_GROWTH, _HALVINGS = 2, 4  # so the result is good to 4 %
_HIGHEST_SHARE = 0.999


def filaments_to_be_sure(reader: Reader, share: float, seed: int, progress: Progress | None) -> int:
    """Runs are drawn from the exact model of the reader's grid, uneven or not."""
    if not (checks.is_number(share) and 0 < share <= _HIGHEST_SHARE):
        raise InputError(
            f"{argument('sure')} is the share of runs that is to end sure, above 0 and up to "
            f"{_HIGHEST_SHARE}, such as 0.95, not {checks.shown(share)}"
        )
    tests, runs = reader.tests, max(math.ceil(_EXPECTED_FAILURES / (1 - share)), 200)
    limits.require(
        runs * (tests.grid.total + 1),
        limits.SURE_EXITS,
        "each trial would read {} simulated exits",
        f"ask for a smaller share, or leave {argument('sure')} out",
    )
    allowed = runs * (1 - share) * _ALLOWED_FAILURES / _EXPECTED_FAILURES
    chances = tests.correct + tests.noise
    chances = np.append(chances, max(0, 1 - chances.sum())) / max(1, chances.sum())

    def enough(filaments: float, halved: int) -> bool:
        rng, failures = np.random.default_rng(seed), 0
        for run in range(runs):
            counts = rng.multinomial(math.ceil(filaments), chances)[:-1]
            failures += not _is_sure_and_right(reader, counts)
            if failures > min(allowed, _CLEARLY_MORE * (run * (1 - share) + 2)):
                return False
            if progress:
                progress(halved * runs + run, (_HALVINGS + 1) * runs)
        return True

    low, high = 0.0, float(min(filaments_to_see(tests.signal, 0.5), limits.FILAMENTS))
    while not enough(high, 0):
        if high >= limits.FILAMENTS:
            raise InfeasibleError(
                f"no number of filaments up to 10^12 makes {percent(share)} of runs sure and right "
                f"by the {reader.question.method} method, as uneven junctions could explain the "
                "difference between a sum and noise: lower the pass error, or look at paths",
                code="never-sure",
            )
        low, high = high, min(_GROWTH * high, limits.FILAMENTS)
    for halved in range(1, _HALVINGS + 1):
        middle = math.sqrt(low * high) if low else high / 2
        low, high = (low, middle) if enough(middle, halved) else (middle, high)
    return math.ceil(high)


def _is_sure_and_right(reader: Reader, counts: np.ndarray) -> bool:
    question, valid = reader.question, reader.tests.valid
    seen = Observed(counts, discard_errors=question.discard_errors)
    if question.target is not None:
        return reader.read(seen).answer == ("yes" if valid[question.target] else "no")
    posterior, _, called = reader.weigh(seen)
    return (
        np.array_equal(called, valid)
        and posterior.certainty(called[None])[0] >= question.confidence
    )
