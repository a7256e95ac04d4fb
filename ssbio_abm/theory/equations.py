"""Equations 1 to 4 and 8 to 12 of the paper, as functions of plain numbers."""

import math
from collections.abc import Sequence

import numpy as np

from ssbio_abm import checks
from ssbio_abm.device.grid import Grid
from ssbio_abm.errors import InfeasibleError, InputError
from ssbio_abm.theory.exact import exact_model

_SLACK = 1e-9  # keeps round-off from tipping a result that is a whole number


def multinomial_probability(counts: Sequence[int], probabilities: Sequence[float]) -> float:
    """Equation 1: the probability of exactly these counts.

    Parameters
    ----------
    counts : list of int
        The count of each outcome.
    probabilities : list of float
        The probability of each outcome.

    Returns
    -------
    float

    Examples
    --------
    >>> round(ssb.paper.multinomial_probability([1, 2], [0.5, 0.5]), 12)
    0.375
    """
    numbers = [checks.whole(count, "each count") for count in counts]
    probabilities = [
        checks.probability(probability, "each probability") for probability in probabilities
    ]
    if len(numbers) != len(probabilities) or not math.isclose(sum(probabilities), 1):
        raise InputError("give one probability per count, and let them add up to 1")
    logarithm = math.lgamma(sum(numbers) + 1)
    for number, probability in zip(numbers, probabilities, strict=True):
        if number and not probability:
            return 0.0
        logarithm += number * math.log(probability or 1) - math.lgamma(number + 1)
    return math.exp(logarithm)


def assured_filaments(filaments: float, probability: float, sigmas: float = 3) -> float:
    """Equation 2: the lower edge of the band for a path of this probability.

    Parameters
    ----------
    filaments : int
        The number of filaments.
    probability : float
        The probability that one filament takes the path.
    sigmas : float
        The half-width of a band, in standard deviations.

    Returns
    -------
    float

    Examples
    --------
    >>> round(ssb.paper.assured_filaments(79, 1 / 8), 2)
    1.06
    """
    mean = checks.positive(filaments, "filaments", or_zero=True) * checks.probability(
        probability, "probability"
    )
    return mean - checks.positive(sigmas, "sigmas") * math.sqrt(mean * (1 - probability))


def path_probability(size: int, split_ratio: float = 0.5) -> float:
    """p_i of Equation 3: the probability of the least likely path through `size` split rows.

    Parameters
    ----------
    size : int
        s, the number of values.
    split_ratio : float
        The probability that a split junction sends a filament diagonally.

    Returns
    -------
    float

    Examples
    --------
    >>> ssb.paper.path_probability(3), ssb.paper.path_probability(2, split_ratio=0.75)
    (0.125, 0.0625)
    """
    ratio = checks.probability(split_ratio, "split_ratio")
    return min(ratio, 1 - ratio) ** checks.whole(size, "size", 1)


def ideal_filaments(probability: float, per_path: int = 1, sigmas: float = 3) -> int:
    """Equation 3, rounded up: N_min, which sends `per_path` filaments down a path.

    Parameters
    ----------
    probability : float
        The probability that one filament takes the path.
    per_path : int
        n_i, the filaments wanted on each path.
    sigmas : float
        The half-width of a band, in standard deviations.

    Returns
    -------
    int

    Examples
    --------
    >>> [ssb.paper.ideal_filaments(2**-size) for size in (3, 4, 5)]
    [79, 166, 340]
    """
    per_path = checks.whole(per_path, "per_path", 1)
    return math.ceil(_solve_band(per_path, probability, sigmas) - _SLACK)


def success_probability(size: int, sigmas: float | None = None) -> float:
    """The paper's estimate, below Equation 2, that all 2^size paths fall inside their bands.

    It takes 99 % for one path.

    Parameters
    ----------
    size : int
        s, the number of values.
    sigmas : float, optional
        Use the Gaussian probability for a band of this half-width, in place of 99 %.

    Returns
    -------
    float

    Examples
    --------
    >>> [round(ssb.paper.success_probability(size), 2) for size in (3, 4, 5, 6)]
    [0.92, 0.85, 0.72, 0.53]
    """
    miss = 0.01 if sigmas is None else math.erfc(checks.positive(sigmas, "sigmas") / math.sqrt(2))
    paths = 2.0 ** min(checks.whole(size, "size", 1), 1000)
    return math.exp(paths * math.log1p(-miss)) if miss < 1 else 0.0


def correct_probability(total: int, size: int, pass_error: float) -> float:
    """p_c of Equation 4: the probability of crossing all Z - s pass rows without an error.

    Parameters
    ----------
    total : int
        Z, the sum of the values.
    size : int
        s, the number of values.
    pass_error : float
        The probability that a pass junction flips the heading.

    Returns
    -------
    float

    Examples
    --------
    >>> round(ssb.paper.correct_probability(18, 3, 0.01), 4)
    0.8601
    """
    total, size = _checked_shape(total, size)
    return (1 - checks.probability(pass_error, "pass_error")) ** (total - size)


def nonideal_filaments(ideal: int, correct: float, sigmas: float = 3) -> int:
    """Equation 4, rounded down: N_non, of which `ideal` filaments cross without an error.

    The paper prints 9 p^2 under the root; it is 9 q^2, as in Equation 3.

    Parameters
    ----------
    ideal : int
        N_min, the filaments that are to cross without an error.
    correct : float
        p_c, the probability of crossing without an error.
    sigmas : float
        The half-width of a band, in standard deviations.

    Returns
    -------
    int

    Examples
    --------
    >>> ssb.paper.nonideal_filaments(143, ssb.paper.correct_probability(18, 3, 0.01))
    182
    """
    return math.floor(_solve_band(checks.whole(ideal, "ideal", 1), correct, sigmas) + _SLACK)


def noise_distribution(total: int, pass_error: float) -> np.ndarray:
    """Equations 8 and 9: where filaments that erred end, on a grid of pass junctions only.

    The sum over m is a matrix power, which cannot overflow. It includes the path that turns at
    every row (m = Z), which the paper's sum leaves out. Exits 0 and Z get 0.

    Parameters
    ----------
    total : int
        Z, the sum of the values.
    pass_error : float
        The probability that a pass junction flips the heading.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> round(float(ssb.paper.noise_distribution(18, 0.15)[9]), 7)
    0.0806659
    """
    grid = Grid(
        [checks.whole(total, "total", 1)], max(checks.probability(pass_error, "pass_error"), 1e-100)
    )
    noise = exact_model(grid).noise
    return noise / (noise.sum() or 1)


def effective_error(total: int, size: int, pass_error: float, split_ratio: float = 0.5) -> float:
    """Equation 10: the pass error that stands in for the split rows too, in the noise's shape.

    Parameters
    ----------
    total : int
        Z, the sum of the values.
    size : int
        s, the number of values.
    pass_error : float
        The probability that a pass junction flips the heading.
    split_ratio : float
        The probability that a split junction sends a filament diagonally.

    Returns
    -------
    float

    Examples
    --------
    >>> round(ssb.paper.effective_error(18, 3, 0.01), 5)
    0.11653
    """
    total, size = _checked_shape(total, size)
    keep = 1 - checks.probability(pass_error, "pass_error")
    share = size / total
    return 1 - keep ** (1 - share) * (1 - checks.probability(split_ratio, "split_ratio")) ** share


def noise_moments(faulty: float, probability: float) -> tuple[float, float]:
    """Equation 11: mean and standard deviation of the noise at an exit, from N_FP filaments.

    Parameters
    ----------
    faulty : float
        N_FP, the number of filaments that erred.
    probability : float
        The share of them that ends at this exit.

    Returns
    -------
    tuple of float

    Examples
    --------
    >>> ssb.paper.noise_moments(100, 0.5)
    (50.0, 5.0)
    """
    mean = checks.positive(faulty, "faulty", or_zero=True) * checks.probability(
        probability, "probability"
    )
    return mean, math.sqrt(mean * (1 - probability))


def noise_ceiling(faulty: float, probability: float, sigmas: float = 3) -> float:
    """The right side of Equation 12: the top of the red band, which n_i is to reach.

    Parameters
    ----------
    faulty : float
        N_FP, the number of filaments that erred.
    probability : float
        The share of them that ends at this exit.
    sigmas : float
        The half-width of a band, in standard deviations.

    Returns
    -------
    float

    Examples
    --------
    >>> ssb.paper.noise_ceiling(100, 0.5)
    65.0
    """
    mean, deviation = noise_moments(faulty, probability)
    return mean + checks.positive(sigmas, "sigmas") * deviation


def _solve_band(wanted: float, probability: float, sigmas: float) -> float:
    """The number of trials whose band has its lower edge at `wanted` successes."""
    level = checks.positive(sigmas, "sigmas")
    miss = 1 - checks.probability(probability, "probability")
    root = math.sqrt(level**2 * miss**2 + 4 * miss * wanted)
    mean = wanted + level / 2 * (level * miss + root)
    if mean >= probability * 1e100:
        raise InfeasibleError(
            f"the paper's equations give no number of filaments for a path of probability "
            f"{probability:.3g}: lower the pass error, or bring the split ratio nearer to one half"
        )
    return mean / probability


def _checked_shape(total: int, size: int) -> tuple[int, int]:
    size = checks.whole(size, "size", 1)
    return checks.whole(total, "total", size), size
