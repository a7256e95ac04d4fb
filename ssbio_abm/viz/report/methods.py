"""What only a report says: the answer in a sentence, captions, methods, and how to repeat it."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

from ssbio_abm import __version__
from ssbio_abm.description import Description
from ssbio_abm.notation import certainty_text, listing
from ssbio_abm.reporting import designs, laboratory, reading

if TYPE_CHECKING:
    from ssbio_abm.analysis.analyzing import Analysis

CITATION = (
    '[1] Konopik, Korten, Linke and Lutz, "Solving the subset sum problem with a nonideal '
    'biological computer", New J. Phys. (2021), doi:10.1088/1367-2630/ac2005.'
)
_MOST_LISTED = 32


def headline(result: Any) -> str:
    """The answer, read blind where that is possible."""
    if hasattr(result, "intensities"):
        return f"The bright exits give the sums {_listed(result.sums)}."
    if (read := result.blind or result.read_out) is None:
        return laboratory.NO_EXITS
    how = "blind, without the chip's values" if read.method == "blind" else "with the design known"
    kind = f"{result.origin} filaments".removeprefix("measured ")
    found = f"the {read.answers} {_listed(read.sums)}" if read.sums else f"no {read.answers}"
    found += " among the exits that were watched" * (read.watched is not None)
    sentence = f"Read {how}, the {read.counts.sum():,} {kind} counted give {found}"
    if read.certainty is None:
        return f"{sentence}; no certainty can be given."
    sure = certainty_text(read.certainty)
    if read.certainty < result.call.arguments.get("confidence", 0.99):
        return f"{sentence}, but with a certainty of only {sure}: that is no sure answer."
    return f"{sentence}, with a certainty of {sure}."


def beside_headline(result: Analysis) -> Description:
    """The target, the calls to look at, the other reading, and the truth."""
    description, fitted = Description(), result.read_out
    if fitted is None:
        return description
    read = result.blind or fitted
    if read.target is not None:
        description.add((f"target {read.target}", reading.target(read)))
    description.add(*reading.trust(read)[1:])
    if read.method != fitted.method:
        description.add(laboratory.second_reading("read with the values known", fitted, read))
    true = set(result.grid.valid_exits().nonzero()[0].tolist())
    true &= true if read.watched is None else set(read.watched)
    faults = {"lacks": true - set(read.sums), "wrongly holds": set(read.sums) - true}
    wrong = " and ".join(f"{how} {_listed(sorted(its))}" for how, its in faults.items() if its)
    check = f"the answer {wrong}" if wrong else "every call is right"
    return description.add(("checked against the design", check))


def caption(kind: str, result: Any) -> str:
    if kind == "traffic":
        return "How many filaments were on the chip at once, on average, as the film went on."
    if kind == "chip":
        return "The chip, with a ring on any suspect. A junction is named (row, column), from 0."
    if hasattr(result, "intensities"):
        return "The intensity at each exit. Any threshold in the grey band gives the same sums."
    runs = "" if result.runs is None else " Small markers are single runs, scaled to the total."
    how = "blind reading" if result.read_out.method == "blind" else "reading that knows the design"
    return (
        "The filaments counted at each exit, with binomial 95 % intervals, and what the fitted "
        "chip expects. An exit is called where its count reaches the threshold of the "
        f"{how}.{runs}"
    )


def paragraph(result: Any) -> Description:
    """The methods, as a paper might state them."""
    said = [f"The data were analysed with ssbio_abm {__version__}, for a device as in [1]."]
    if hasattr(result, "intensities"):
        said.append("Bright exits were parted from dark ones at the steepest step in intensity.")
        return Description("", [" ".join(said), CITATION])
    fitted = [
        name.replace("_", " ")
        for name, (_, interval) in result.estimates.items()
        if interval and not name.endswith(("_down", "_diagonal"))
    ]
    were = f"The {_joined(fitted)} {'were' if len(fitted) > 1 else 'was'}"
    held = _held(result)
    told = result.junctions or "pass_error" in result.held
    known = ", their total and the pass error" if told else " and their total"
    sentences = [
        (
            getattr(result.tally, "crowding", None),
            "The tracks were mapped onto the grid. Crossings that were not seen, or that a meeting "
            "of filaments made doubtful, were left out.",
        ),
        (
            fitted and not result.junctions,
            f"{were} fitted to the exit counts by maximum likelihood, on the exact Markov model of "
            "a grid with equal junctions. Intervals are 95 % profile-likelihood intervals, widened "
            "where the counts show that the junctions differ.",
        ),
        (
            fitted and result.junctions,
            f"{were} counted at the junctions and pooled over them, with exact binomial 95 % "
            "intervals. Each junction was held against the others by exact binomial tests, at a "
            "significance of 0.01 for all together (Holm's method).",
        ),
        (
            fitted and result.tally and result.tally.left_out.any(),
            "In the pooled pass error and split ratio, each junction weighs as its whole traffic, "
            "counted or not, and the intervals use the effective number of crossings (Korn and "
            "Graubard's method).",
        ),
        (held, f"The model assumed {_joined(held)}."),
        (
            result.blind,
            f"The sums were read blind, knowing only the number of values{known}, from a posterior "
            "that uses the symmetry of subset sums and their number of paths.",
        ),
        (
            result.read_out and not result.blind,
            "The exits were called under the fitted model, which knows the design.",
        ),
        (
            result.read_out and result.read_out.certainty is not None,
            "The certainty is the posterior probability that every call is right, for a chip whose "
            "junctions may differ.",
        ),
        (
            result.comparison,
            "Each run was also analysed alone, and its pass error held against the mean of the "
            "others by a t test on the square-root scale that allows for uneven junctions, with "
            "Bonferroni's correction, at a significance of 0.01. The interval of the ratio is "
            "Fieller's.",
        ),
    ]
    return Description("", [" ".join(said + [text for used, text in sentences if used]), CITATION])


def _held(result: Analysis) -> list[str]:
    """The parameters that were not fitted, with their values."""
    if not result.estimates:  # filaments that depend on each other get a fit, but no estimate
        return []
    return [
        f"a {name.replace('_', ' ')} of {designs.parameter(getattr(result.grid, name))}"
        + " (the share of filaments that start in mid-grid)" * (name == "landing")
        for name in ("pass_error", "split_ratio", "loss", "landing")
        if name in result.held or not result.estimates.get(name, (None, None))[1]
    ]


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def checksums(result: Any) -> dict[str, str | None]:
    """By name, the SHA-256 of each file that went into `result`."""
    given = result.call.arguments.get("counts") if getattr(result, "call", None) else None
    runs = given.values() if isinstance(given, dict) else ()
    sources = [
        result.table,
        getattr(result, "tally", None),
        *(getattr(r, "table", 0) for r in runs),
    ]
    calls = filter(None, (getattr(source, "call", None) for source in sources))
    return {name: digest for call in calls for name, digest in call.checksums.items()}


def repeat(result: Any) -> str:
    """The Python that made `result`."""
    if hasattr(result, "intensities"):
        grid, last = result.grid, _code(result.table, "read_intensities", target=result.target)
    else:
        grid, last = result.call.arguments["grid"], _code(result)
    lines = ["import ssbio_abm as ssb", f"result = {last}"]
    if not hasattr(grid, "layout"):  # a run or a solution brought its own
        run = result.run
        lines.insert(1, f"# {_code(grid)}: {reading.simulated(run)}, on {run.grid!r}")
    elif grid.replaced or not grid.layout.is_plain or "..." in repr(grid):
        lines.insert(1, f"grid = your_grid  # {grid!r}")
    else:
        lines.insert(1, "grid = " + re.sub(r"\b(?=[A-Z]\w+\()", "ssb.", repr(grid)))
    return "\n".join(lines)


def _code(value: Any, function: str = "", **more: Any) -> str:
    """`value` as Python: the call that made it, if that is known."""
    if hasattr(value, "tolist") and getattr(value, "table", None):
        return _code(value.table, "read_counts")
    if call := getattr(value, "call", None):
        given = call.arguments | more | {"intensities": None}
        given = {name: one for name, one in given.items() if one is not None}
        words = [
            f"{name}=" * (name not in ("path", "grid")) + _code(one) for name, one in given.items()
        ]
        return f"ssb.{function or call.function}({', '.join(words)})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_code(one)}" for key, one in value.items()) + "}"
    if hasattr(value, "layout"):
        return "grid"
    if isinstance(value, list) and not all(isinstance(one, int) for one in value):
        return f"[{', '.join(map(_code, value))}]"
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    value = value.tolist() if hasattr(value, "tolist") and not hasattr(value, "iloc") else value
    plain = isinstance(value, str | int | float | list | tuple | range) and len(repr(value)) < 2000
    return repr(value) if plain else f"your_{type(value).__name__.lower()}"


def _listed(exits: list[int]) -> str:
    return listing(exits, _MOST_LISTED, ", ")
